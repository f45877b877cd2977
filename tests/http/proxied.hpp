// An edge whose fallback site has origins, and whose site "files" has a root.
#pragma once

#include "tests/http/edge.hpp"

namespace headway::http {

using proxy::Extent;
using Call = Orders::Call;

class ProxiedEdge : public Edge {
 protected:
  static constexpr proxy::SiteId site_id{7};

  ProxiedEdge() { start_with({}); }

  void start_with(cache::Fields added, cache::Policy policy = {}) {
    start(4 * mebibyte, {{.hosts = {"*"}, .proxied = Proxied{site_id, policy}, .add_fields = cache::FieldList{added}},
                         {.hosts = {"files"}, .root = folder_ / "www", .add_fields = cache::FieldList{added}},
                         {.hosts = {"plain"}, .root = folder_ / "www"}});
  }

  // However a test ends, everything goes back to its pool.
  void TearDown() override {
    for (Peer& peer : transport_.peers) hang_up(peer);
    settle();
    for (const char* pool : {"exchanges", "long_heads", "proxy_lines", "wide_buffers"})
      EXPECT_EQ(in_use(pool), 0U) << pool;
    EXPECT_FALSE(proxy_client().active()) << "a piece has not come back";
    EXPECT_TRUE(orders_.open.empty());
  }

  Call& call() { return orders_.calls.at(orders_.calls.size() - 1); }
  proxy::Downstream& line() {
    if (call().line == nullptr) throw std::logic_error{"the worker has hung up"};
    return *call().line;
  }

  void give_head(const std::string& fields, Extent extent) {
    line().send_head(200, "HTTP/1.1 200 OK\r\n" + fields, extent);
    settle();
  }
  void give(const std::string& body) {
    line().send_copy(as_octets(body));
    settle();
  }
  void give_end() {
    line().send_end();
    settle();
  }
  void give_failure() {
    line().send_failure();
    settle();
  }
  void give_response(const std::string& body) {
    give_head("Content-Length: " + std::to_string(body.size()) + "\r\n", Extent::stated);
    give(body);
    give_end();
  }
  void give_interim(std::uint16_t status, const std::string& rest) {
    line().send_interim(status, "HTTP/1.1 " + std::to_string(status) + " " + rest);
    settle();
  }

  // Leaves no line free.
  std::deque<proxy::Relay> take_every_line() {
    std::deque<proxy::Relay> relays;
    while (proxy_client().order({}, relays.emplace_back())) continue;
    return relays;
  }
};

}  // namespace headway::http
