// An HTTP/2 server beside the HTTP/1.1 one of tests/http, with the same sites, store and services.
#pragma once

#include "engine/http/v2/server.hpp"
#include "tests/h2/client.hpp"
#include "tests/http/hits.hpp"

namespace headway::http::v2 {

class Http2 : public Hits {
 protected:
  static inline const std::string preface = NGHTTP2_CLIENT_MAGIC + frame(NGHTTP2_SETTINGS, 0, 0);
  static inline const std::string settings_ack = frame(NGHTTP2_SETTINGS, NGHTTP2_FLAG_ACK, 0);

  Http2() { folder_.write("www/large", large_); }

  void TearDown() override {
    ProxiedEdge::TearDown();
    EXPECT_EQ(used("http2_memory"), 0U);
    EXPECT_LE(used("http2_frames"), 1U);  // the one that is being filled
  }

  // limits_ may be changed until the first call.
  Server& http2() {
    if (!http2_) http2_.emplace(responder(), 4096, transport_, limits_);
    return *http2_;
  }
  // After every client has gone.
  void take_new_limits() { http2_.reset(); }

  std::uint64_t counted(Event event) { return http2().counters()[event]; }
  std::size_t used(std::string_view pool) {
    std::map<std::string_view, std::size_t> uses;
    http2().for_each_pool([&](std::string_view name, PoolUse use) { uses[name] = use.used; });
    return uses.at(pool);
  }

  Client& dial() { return clients_.emplace_back(connect_to(http2())); }
  // With the windows that a connection starts with.
  Client& greet() { return tell(dial(), preface + settings_ack); }
  // With windows that never close.
  Client& open() {
    return tell(greet(), setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, largest_window) +
                             window_update(0, largest_window - 65'535));
  }

  Client& tell(Client& client, const std::string& frames) {
    if (!client.peer.gone) send(client.peer, frames);
    client.read();
    return client;
  }

  Answer& fetch(Client& client, const Pairs& fields, std::uint8_t flags = end_stream) {
    const std::uint32_t stream = std::exchange(client.next_stream, client.next_stream + 2);
    return tell(client, headers(stream, fields, flags))[stream];
  }

  void read_on(Client& client) {
    client.peer.reading = true;
    tell(client, "");
  }

  // In steps, since a deadline that has passed may set the next.
  void wait(std::chrono::seconds time) {
    for (; time > 0s; time -= 1s) pass(1s);
    for (Client& client : clients_) client.read();
  }

  static void expect_goaway(Client& client, std::uint32_t code) {
    client.read();
    EXPECT_EQ(client.goaway, code);
    EXPECT_TRUE(client.peer.closed);
  }

  void expect_alive(Client& client) {
    client.pongs.clear();
    EXPECT_THAT(tell(client, ping()).pongs, testing::ElementsAre("12345678"));
    EXPECT_EQ(client.goaway, std::nullopt);
  }

  Limits limits_;

 private:
  std::optional<Server> http2_;
  std::deque<Client> clients_;
};

}  // namespace headway::http::v2
