// An HTTP/2 client that sends whatever frames a test spells out, and notes all that comes back.
#pragma once

#include <nghttp2/nghttp2.h>

#include "tests/http/edge.hpp"

namespace headway::http::v2 {

using Pairs = std::vector<std::pair<std::string, std::string>>;

inline constexpr std::uint8_t end_stream = NGHTTP2_FLAG_END_STREAM;
inline constexpr std::uint8_t end_headers = NGHTTP2_FLAG_END_HEADERS;
inline constexpr std::uint32_t largest_window = 0x7fff'ffff;

inline std::string octets(std::size_t number, std::size_t size) {
  std::string text;
  while (size-- > 0) text += static_cast<char>(number >> (8 * size));
  return text;
}

inline std::uint32_t number_in(std::string_view text) {
  std::uint32_t number = 0;
  for (const std::uint8_t byte : as_octets(text)) number = (number << 8U) | byte;
  return number;
}

// RFC 9113 §4.1 and §6.
inline std::string frame(std::uint8_t type, std::uint8_t flags, std::uint32_t stream, const std::string& payload = "") {
  return octets(payload.size(), 3) + octets(type, 1) + octets(flags, 1) + octets(stream, 4) + payload;
}
inline std::string setting(std::uint16_t id, std::uint32_t value) {
  return frame(NGHTTP2_SETTINGS, 0, 0, octets(id, 2) + octets(value, 4));
}
inline std::string window_update(std::uint32_t stream, std::uint32_t increment) {
  return frame(NGHTTP2_WINDOW_UPDATE, 0, stream, octets(increment, 4));
}
inline std::string cancel(std::uint32_t stream) {
  return frame(NGHTTP2_RST_STREAM, 0, stream, octets(NGHTTP2_CANCEL, 4));
}
inline std::string ping() {
  return frame(NGHTTP2_PING, 0, 0, "12345678");
}
inline std::string data(std::uint32_t stream, const std::string& content, std::uint8_t flags = 0) {
  return frame(NGHTTP2_DATA, flags, stream, content);
}
inline std::string priority_update(std::uint32_t stream, const std::string& value) {
  return frame(NGHTTP2_PRIORITY_UPDATE, 0, 0, octets(stream, 4) + value);
}

// RFC 7541 §5.1, §5.2 and §6.2.2: literals, which can spell anything.
inline std::string hpack_string(const std::string& text) {
  if (text.size() < 127) return octets(text.size(), 1) + text;
  std::string size = "\x7f";
  std::size_t rest = text.size() - 127;
  for (; rest >= 128; rest /= 128) size += octets((rest % 128) + 128, 1);
  return size + octets(rest, 1) + text;
}
inline std::string block(const Pairs& fields) {
  std::string text;
  for (const auto& [name, value] : fields) text += octets(0, 1) + hpack_string(name) + hpack_string(value);
  return text;
}

inline std::string headers(std::uint32_t stream, const Pairs& fields, std::uint8_t flags = end_stream) {
  const std::string text = block(fields);
  std::string frames;
  for (std::size_t at = 0; at == 0 || at < text.size(); at += 16'384) {
    const std::uint8_t last = at + 16'384 >= text.size() ? end_headers : 0;
    frames += at == 0 ? frame(NGHTTP2_HEADERS, flags | last, stream, text.substr(0, 16'384))
                      : frame(NGHTTP2_CONTINUATION, last, stream, text.substr(at, 16'384));
  }
  return frames;
}

inline Pairs request(const std::string& method, const std::string& host, const std::string& path,
                     const Pairs& more = {}) {
  Pairs fields{{":method", method}, {":scheme", "https"}, {":authority", host}, {":path", path}};
  fields.insert(fields.end(), more.begin(), more.end());
  return fields;
}
inline Pairs for_file(const std::string& path = "/a.txt", const Pairs& more = {}) {
  return request("GET", "files", path, more);
}
inline Pairs for_origin(const Pairs& more = {}, const std::string& method = "GET") {
  return request(method, "example.com", "/a", more);
}

struct Answer {
  std::vector<Pairs> heads;
  std::string body;
  bool ended = false;
  std::optional<std::uint32_t> reset;
  std::size_t credit = 0;

  std::string operator[](const std::string& name) const {
    if (heads.empty()) return "(no head)";
    const auto found = std::ranges::find(heads.back(), name, &Pairs::value_type::first);
    return found == heads.back().end() ? "(none)" : found->second;
  }
  [[nodiscard]] std::string status() const { return (*this)[":status"]; }
};

class Client {
 public:
  explicit Client(Peer& its_peer) : peer(its_peer) { nghttp2_hd_inflate_new(&inflater_); }
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client() { nghttp2_hd_inflate_del(inflater_); }

  // Takes in the frames that have come.
  void read() {
    std::string_view rest = peer.received;
    while (rest.size() >= 9 && rest.size() >= 9 + number_in(rest.substr(0, 3))) {
      const std::string_view payload = rest.substr(9, number_in(rest.substr(0, 3)));
      EXPECT_LE(payload.size(), 16'384U);
      EXPECT_FALSE(goaway) << "a frame after GOAWAY";
      take(as_octets(rest)[3], as_octets(rest)[4], number_in(rest.substr(5, 4)), payload);
      rest.remove_prefix(9 + payload.size());
    }
    peer.received = std::string{rest};
  }

  Answer& operator[](std::uint32_t stream) {
    read();
    return answers_[stream];
  }

  Peer& peer;
  std::uint32_t next_stream = 1;
  std::map<std::uint32_t, std::uint32_t> settings;
  std::vector<std::uint8_t> types;
  std::vector<std::uint32_t> data_order;  // the stream of each DATA frame
  std::vector<std::string> pongs;
  std::optional<std::uint32_t> goaway;
  std::uint32_t last_stream = 0;

 private:
  void take(std::uint8_t type, std::uint8_t flags, std::uint32_t stream, std::string_view payload) {
    Answer& answer = answers_[stream];
    types.push_back(type);
    if (type == NGHTTP2_DATA || type == NGHTTP2_HEADERS) {
      EXPECT_FALSE(answer.ended || answer.reset) << stream;
      answer.ended = (flags & end_stream) != 0;
    }
    switch (type) {
      case NGHTTP2_DATA:
        answer.body += payload;
        return data_order.push_back(stream);
      case NGHTTP2_HEADERS:
        answer.heads.emplace_back();
        [[fallthrough]];
      case NGHTTP2_CONTINUATION:
        return decode(as_octets(payload), (flags & end_headers) != 0, answer.heads.back());
      case NGHTTP2_PING:
        pongs.emplace_back(payload);
        return;
      case NGHTTP2_RST_STREAM:
        EXPECT_FALSE(answer.reset) << "a second reset of " << stream;
        answer.reset = number_in(payload);
        return;
      case NGHTTP2_WINDOW_UPDATE:
        answer.credit += number_in(payload);
        return;
      case NGHTTP2_GOAWAY:
        last_stream = number_in(payload.substr(0, 4));
        goaway = number_in(payload.substr(4, 4));
        return;
      default:
        for (; !payload.empty(); payload.remove_prefix(6)) {
          settings[number_in(payload.substr(0, 2))] = number_in(payload.substr(2, 4));
        }
    }
  }

  void decode(ByteView bytes, bool last, Pairs& fields) {
    for (;;) {
      nghttp2_nv field;
      int flags = 0;
      const ssize_t used = nghttp2_hd_inflate_hd2(inflater_, &field, &flags, bytes.data(), bytes.size(), last ? 1 : 0);
      ASSERT_GE(used, 0);
      bytes = bytes.subspan(static_cast<std::size_t>(used));
      if ((flags & NGHTTP2_HD_INFLATE_FINAL) != 0) nghttp2_hd_inflate_end_headers(inflater_);
      if ((flags & NGHTTP2_HD_INFLATE_EMIT) == 0) return;
      EXPECT_TRUE(nghttp2_check_header_name(field.name, field.namelen));
      EXPECT_TRUE(nghttp2_check_header_value_rfc9113(field.value, field.valuelen));
      fields.emplace_back(as_text({field.name, field.namelen}), as_text({field.value, field.valuelen}));
    }
  }

  nghttp2_hd_inflater* inflater_ = nullptr;
  std::map<std::uint32_t, Answer> answers_;
};

}  // namespace headway::http::v2
