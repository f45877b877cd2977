// A wait for a client that began under other timeouts.
#include "engine/base/stamp.hpp"
#include "tests/http/proxied.hpp"

namespace headway::http {
namespace {

using TimeoutsReload = ProxiedEdge;

TEST_F(TimeoutsReload, ItStillBeganWhenItDid) {
  const Instant start = now();
  const Peer& silent = connect();
  const Peer& served = send("GET /a.txt HTTP/1.1\r\nHost: files\r\n\r\n");
  const Peer& trickling = send("GET /");
  pass(1s);
  for (const Duration limit : {5s, 600s}) {
    responder().reload({.request_time = limit, .idle_time = limit});
    for (const Peer* peer : {&silent, &served, &trickling}) {
      EXPECT_EQ(server().idle_since(peer->id, peer->deadline), start);
    }
  }
}

TEST_F(TimeoutsReload, AReaderHasAllOfItsStallTimeWhenAShortIdleTimeRunsOut) {
  responder().reload({.idle_time = 5s});
  stalled("GET /a.txt HTTP/1.1\r\nHost: files\r\n\r\n");
  responder().reload({});
  pass(6s);
  EXPECT_EQ(count(Event::send_timeouts), 0U);
  pass(stall_timeout);
  EXPECT_EQ(count(Event::send_timeouts), 1U);
}

TEST(Stamps, HoldAcrossTheirWrap) {
  const Instant wrap{std::chrono::milliseconds{std::int64_t{3} << 32U}};
  EXPECT_EQ(Stamp{wrap - 1s}.instant(wrap + 24h), wrap - 1s);
  EXPECT_EQ(Stamp{wrap + 1s}.instant(wrap - 24h), wrap + 1s);
}

}  // namespace
}  // namespace headway::http
