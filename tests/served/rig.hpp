// All that a worker has above the packets, joined as it is there: TCP, TLS and both HTTP servers. The clients are
// libssl's, and time is virtual.
#pragma once

#include "engine/http/v2/server.hpp"
#include "tests/h2/client.hpp"
#include "tests/tls/rig.hpp"

namespace headway::http {

class Served : public tls::test::Rig {
 protected:
  using Visitor = tls::test::Peer;

  struct Frame {
    std::uint8_t type;
    std::uint8_t flags;
    std::uint32_t stream;
    std::string payload;
  };

  // 2001-09-09 01:46:40.
  static constexpr std::chrono::sys_seconds date{1'000'000'000s};

  [[nodiscard]] cipher::Backend back_end() const override { return cipher::Backend::openssl; }

  void SetUp() override {
    folder_.write("www/small", "0123456789");
    folder_.write("www/large", large_);
    stack().serve(plain_.emplace(responder_, limits.connections, stack()));
    layer().serve(tls::Protocol::http1, http1_.emplace(responder_, limits.connections, layer()));
    layer().serve(tls::Protocol::http2, http2_.emplace(responder_, limits.connections, layer()));
  }

  virtual void each_turn() {}

  // In round trips of a millisecond.
  void run(Duration time = 50ms) {
    for (const Instant end = now + time; now < end; round()) {
      each_turn();
      Delivery::poll(responder_, now, date);
      files_.step(now);
    }
  }

  void tell(Visitor& visitor, const std::string& bytes) {
    say(visitor, bytes);
    run();
  }

  // Its HTTP/2 windows never close.
  Visitor& connect_http2() {
    Visitor& visitor = connect({.protocols = {"h2"}});
    tell(visitor, NGHTTP2_CLIENT_MAGIC + v2::setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, v2::largest_window) +
                      v2::window_update(0, v2::largest_window - 65'535));
    return visitor;
  }

  // Those of one type that have come so far.
  static std::vector<Frame> frames(const Visitor& visitor, std::uint8_t type) {
    std::vector<Frame> found;
    for (std::string_view rest = visitor.data; rest.size() >= 9;) {
      const std::string_view payload = rest.substr(9, v2::number_in(rest.substr(0, 3)));
      if (as_octets(rest)[3] == type) {
        found.push_back({type, as_octets(rest)[4], v2::number_in(rest.substr(5, 4)), std::string{payload}});
      }
      rest.remove_prefix(9 + payload.size());
    }
    return found;
  }

  static std::string body_of(const Visitor& visitor, std::uint32_t stream) {
    std::string body;
    for (const Frame& frame : frames(visitor, NGHTTP2_DATA)) body += frame.stream == stream ? frame.payload : "";
    return body;
  }

  const std::string large_ = noise(400'000);
  headway::test::Folder folder_;
  headway::test::Arena arena_{4 * mebibyte};
  cache::Store store_{arena_.bytes(), 1};
  origin::FileService files_{store_, {.timestamp_tick = 0s}};
  proxy::Desk desk_{store_};
  proxy::Client proxy_ = desk_.client(0);
  const std::vector<Site> sites_{{.hosts = {"*"}, .root = folder_ / "www"}};
  Responder responder_{sites_, store_, 0, files_, proxy_};
  std::optional<Server> plain_;
  std::optional<Server> http1_;
  std::optional<v2::Server> http2_;
};

}  // namespace headway::http
