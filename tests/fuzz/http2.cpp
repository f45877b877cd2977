// HTTP/2 frames through the guard and the server, among an origin's answers and steps of the clock. Each piece starts
// with a byte that says what it is. The client's double checks the frames and fields that come back.
#include "tests/fuzz/framing.hpp"
#include "tests/fuzz/served.hpp"
#include "tests/fuzz/target.hpp"

namespace headway::http::v2 {
namespace {

enum class Cue : std::uint8_t { raw, frame, repeated_frame, fields, origin, stall, wait, count_ };

class FuzzedHttp2 final : public Served {
 public:
  // Low enough for a short input to reach.
  FuzzedHttp2() {
    limits_.memory = 16 * mebibyte;
    limits_.connection_memory = 512 * kibibyte;
    limits_.streams = 8;
    limits_.unsent_frames = 50;
    limits_.resets = limits_.provoked_resets = limits_.pings = limits_.settings = limits_.priorities = {20, 5};
    limits_.empty_frames = limits_.tiny_windows = limits_.short_continuations = {20, 5};
  }

  void run(std::string_view text) {
    Client client{connect_to(http2())};
    fuzz::Input input{text};
    const unsigned start = input.byte();
    part_ = (start & 1U) != 0 ? 1 + (start / 4) : std::string::npos;
    if ((start & 2U) == 0) tell(client, preface + settings_ack);
    for (unsigned cues = 0; cues < 100 && !input.empty() && !client.peer.gone; ++cues) follow(client, input.piece());
    client.peer.sends_fin = true;
    read_on(client);

    for (const Call& each : orders_.calls) {
      if (each.complete) fuzz::expect_one_request_for_origin(each.request, each.content);
    }
    stages_.clear();
    finish_input();
  }

 private:
  enum class Stage : std::uint8_t { unanswered, answering, over };

  void TestBody() override {}

  void follow(Client& client, fuzz::Input piece) {
    switch (static_cast<Cue>(piece.below(static_cast<unsigned>(Cue::count_)))) {
      case Cue::raw:
        return trickle(client, fuzz::inflated(piece.rest()));
      case Cue::frame:
        return trickle(client, framed(piece, 1));
      case Cue::repeated_frame: {
        const unsigned times = piece.below(64);
        return trickle(client, framed(piece, times));
      }
      case Cue::fields:
        return trickle(client, field_frames(piece));
      case Cue::origin:
        act_as_origin(piece);
        break;
      case Cue::stall:
        client.peer.reading = piece.flag();
        break;
      default:
        pass(1ms * piece.magnitude(17));
    }
    tell(client, "");
  }

  void trickle(Client& client, const std::string& bytes) {
    const std::size_t part = std::max(std::min(part_, bytes.size()), bytes.size() / 20);
    for (std::size_t at = 0; at < bytes.size(); at += part) tell(client, bytes.substr(at, part));
  }

  // A type, flags, a stream and a payload, which gets its true length.
  static std::string framed(fuzz::Input piece, unsigned times) {
    const std::uint8_t type = piece.byte();
    const std::uint8_t flags = piece.byte();
    const std::uint8_t stream = piece.byte();
    const std::string one = frame(type, flags, stream, fuzz::inflated(piece.rest()));
    std::string all;
    for (; times > 0 && all.size() < 100'000; --times) all += one;
    return all;
  }

  // Flags, a stream, and then fields as "name=value|".
  static std::string field_frames(fuzz::Input piece) {
    const std::uint8_t flags = piece.byte() & end_stream;
    const std::uint8_t stream = piece.byte();
    const std::string text = fuzz::inflated(piece.rest());
    Pairs fields;
    for (fuzz::Input list{text}; !list.empty();) {
      fuzz::Input field{list.until("|")};
      const std::string_view name = field.until("=");
      fields.emplace_back(name, field.rest());
    }
    return headers(stream, fields, flags);
  }

  // The next step of the answer to one order.
  void act_as_origin(fuzz::Input piece) {
    if (orders_.calls.empty()) return;
    const Call& order = orders_.calls[piece.byte() % orders_.calls.size()];
    Stage& stage = stages_[&order];
    if (order.line == nullptr || stage == Stage::over || order.request.terms.purpose != proxy::Purpose::answer) return;
    const unsigned step = piece.below(4);
    if (step == 3) {
      order.line->send_failure();
      stage = Stage::over;
    } else if (stage == Stage::unanswered && step == 2) {
      order.line->send_interim(100, "HTTP/1.1 100 Continue\r\n");
    } else if (stage == Stage::unanswered) {
      const bool bodiless = order.request.method == "HEAD";
      order.line->send_head(200, "HTTP/1.1 200 OK\r\nA: b\r\n", bodiless ? Extent::none : Extent::unknown);
      stage = Stage::answering;
    } else if (step == 1 && order.request.method != "HEAD") {
      order.line->send_copy(as_octets(large_).first(1 + piece.magnitude(16)));
    } else {
      order.line->send_end();
      stage = Stage::over;
    }
  }

  std::size_t part_ = 0;
  std::map<const Call*, Stage> stages_;
};

fuzz::Seeds http2_seeds() {
  const auto cue = [](Cue what, std::initializer_list<int> numbers, const std::string& rest = "") {
    return static_cast<char>(what) + fuzz::bytes_of(numbers) + rest;
  };
  const auto ask = [&](int flags, int stream, const std::string& method, const std::string& rest) {
    return cue(Cue::fields, {flags, stream}, ":method=" + method + "|:scheme=http|:authority=" + rest);
  };
  const auto origin = [&](int step) { return cue(Cue::origin, {0, step, 15, 128}); };
  const std::string credit = octets(100'000, 4);
  fuzz::Seeds seeds{
      fuzz::joined({ask(1, 1, "GET", "files|:path=/a.txt|range=bytes=1-2|priority=u=1, i"),
                    ask(1, 3, "GET", "example.com|:path=/a|host=example.com:80|if-none-match=\"v1\""),
                    ask(1, 5, "HEAD", "files|:path=/folder?q"), cue(Cue::wait, {17, 200})}),
      fuzz::joined({ask(0, 1, "POST", "example.com|:path=/b|content-length=5|expect=100-continue|cookie=a|cookie=b"),
                    origin(2), cue(Cue::frame, {NGHTTP2_DATA, 0, 1}, "hello"), cue(Cue::fields, {1, 1}, "trailer=x"),
                    origin(0), origin(1), origin(0)}),
      fuzz::joined({cue(Cue::frame, {NGHTTP2_PRIORITY_UPDATE, 0, 0}, octets(3, 4) + "u=0"),
                    ask(1, 1, "GET", "files|:path=/large"), cue(Cue::stall, {0}),
                    ask(1, 3, "GET", "files|:path=/large"), cue(Cue::frame, {NGHTTP2_WINDOW_UPDATE, 0, 0}, credit),
                    cue(Cue::frame, {NGHTTP2_SETTINGS, 0, 0, 0, NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE}, credit),
                    cue(Cue::frame, {NGHTTP2_RST_STREAM, 0, 1}, octets(8, 4)), cue(Cue::stall, {1})}),
      fuzz::joined({cue(Cue::frame, {NGHTTP2_HEADERS, 0, 1}, block(for_origin({}, "PUT"))),
                    cue(Cue::frame, {NGHTTP2_CONTINUATION, end_headers, 1}, block({{"a", "b"}})),
                    cue(Cue::repeated_frame, {9, NGHTTP2_DATA, NGHTTP2_FLAG_PADDED, 1, 2}, {fuzz::filler}),
                    cue(Cue::repeated_frame, {15, NGHTTP2_PING, 0, 0}, "12345678"), origin(3),
                    cue(Cue::frame, {NGHTTP2_GOAWAY, 0, 0}, octets(0, 8))})};
  for (std::string& seed : seeds) seed.insert(0, 1, '\0');
  seeds.push_back("\x0b" + cue(Cue::raw, {}, NGHTTP2_CLIENT_MAGIC + setting(1, 0) + headers(1, for_file()) + ping()));
  return seeds;
}

void run_http2(std::string_view text) {
  static FuzzedHttp2 edge;
  edge.run(text);
}

}  // namespace
}  // namespace headway::http::v2

const headway::fuzz::Target headway::fuzz::http2_target{"http2", http::v2::http2_seeds, http::v2::run_http2};
