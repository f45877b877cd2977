// HTTP's pools run out: it is counted, the others are served, and all is as before once the holders have gone.
#include "engine/proxy/channel.hpp"
#include "tests/http/hits.hpp"

namespace headway::http {
namespace {

class HttpPools : public Hits {
 protected:
  PoolUse use_of(std::string_view pool) {
    PoolUse found;
    server().for_each_pool([&](std::string_view name, PoolUse use) { found = name == pool ? use : found; });
    return found;
  }

  // Clients that never read, and that no deadline ends, ask once a second and so keep each second's text.
  void hold_every_text(std::string_view pool, const std::string& request) {
    ask(request);
    Peer* holder = nullptr;
    for (std::size_t left = use_of(pool).capacity; left > 0 && use_of(pool).used < use_of(pool).capacity; --left) {
      if (holder == nullptr || holder->writes == 8) holder = &connect();
      skip(1s);
      holder->server->on_input(holder->id, as_octets(request), now());
      holder->reading = false;
      holder->deadline = never;
    }
    ASSERT_EQ(use_of(pool).used, use_of(pool).capacity);
  }

  void everyone_leaves() {
    for (Peer& peer : transport_.peers) hang_up(peer);
    settle();
  }

  const std::string padding_ = "X-Padding: " + std::string(4000, 'x') + "\r\n";
};

TEST_F(HttpPools, WithNoLongHeadFreeOnlyLongHeadsInPartsAreRefused) {
  keep({});
  const std::string start = "GET /a HTTP/1.1\r\nHost: example.com\r\n" + padding_;
  for (std::size_t i = use_of("long_heads").capacity; i > 0; --i) connect().unsent = start;
  settle();
  EXPECT_EQ(take_reply(send(start)).status, 503);
  EXPECT_EQ(count(Event::no_buffer), 1U);
  EXPECT_EQ(take_reply(send(send("GET /a HTTP/1.1\r\n"), "Host: example.com\r\n\r\n")).status, 200);

  hang_up(transport_.peers.front());
  EXPECT_EQ(take_reply(send(send(start), "\r\n")).status, 200);
}

TEST_F(HttpPools, WithNoStatusLineFreeTheDateIsOld) {
  const std::string request = "OPTIONS * HTTP/1.1\r\nHost: plain\r\n\r\n";
  hold_every_text("status_lines", request);
  const Reply last = ask(request);
  EXPECT_EQ(count(Event::no_status_line), 0U);
  skip(1s);
  EXPECT_EQ(ask(request)["Date"], last["Date"]);
  EXPECT_EQ(count(Event::no_status_line), 1U);

  everyone_leaves();
  EXPECT_NE(ask(request)["Date"], last["Date"]);
}

TEST_F(HttpPools, WithNoHitLineFreeAHitOnlyLacksItsTtl) {
  keep({.age = 0s, .lifetime = 24h});
  const Instant born = now();
  hold_every_text("hit_lines", get_request("/a"));
  skip(1s);
  const Reply reply = get("/a");
  EXPECT_EQ(reply.body, "0123456789");
  EXPECT_EQ(reply["Age"], std::to_string((now() - born) / 1s));
  EXPECT_EQ(reply["Cache-Status"], "headway; hit");
  EXPECT_EQ(count(Event::no_hit_line), 1U);

  everyone_leaves();
  EXPECT_THAT(get("/a")["Cache-Status"], testing::HasSubstr("ttl="));
}

TEST_F(HttpPools, WithNoLineFreeHitsGoOnAndMissesFollowLater) {
  keep({});
  std::deque<proxy::Relay> relays = take_every_line();
  EXPECT_EQ(get("/b").status, 503);
  EXPECT_EQ(count(Event::no_line), 1U);
  EXPECT_GT(count(Event::proxy_ring_full), 0U);
  EXPECT_EQ(get("/a").status, 200);

  relays.clear();
  while (proxy_client().active()) settle();
  Peer& peer = send(get_request("/b"));
  give_response("bee");
  EXPECT_EQ(take_reply(peer).body, "bee");
}

TEST_F(HttpPools, WithNoWideBufferFreeUploadsGoOnAndLongHeadsAreRefused) {
  const std::string content = noise(10'000);
  const std::string upload = "PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 10000\r\n\r\n";
  for (std::size_t i = 0; i < proxy::wide_buffers_per_worker; ++i) connect().unsent = upload;
  settle();
  EXPECT_EQ(in_use("wide_buffers"), 768U) << "a quarter is left for long heads";
  for (int i = 0; i < 256; ++i) connect().unsent = get_request("/b", padding_);
  settle();
  send(upload + content);
  EXPECT_TRUE(call().complete && call().content == content);
  EXPECT_EQ(get("/b", padding_).status, 503);
  EXPECT_EQ(count(Event::no_wide_buffer), 256U + 2);

  everyone_leaves();
  Peer& peer = send(get_request("/b", padding_));
  give_response("bee");
  EXPECT_EQ(take_reply(peer).body, "bee");
}

TEST_F(HttpPools, TrickledUploadsGiveTheirWideBuffersToOthers) {
  const std::string upload = "PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 100000\r\n" + padding_ + "\r\n";
  for (std::size_t i = 0; i < proxy::wide_buffers_per_worker; ++i) connect().unsent = upload;
  settle();
  const Peer& narrow = send("PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\n");
  EXPECT_EQ(get("/b", padding_).status, 503);
  for (int second = 0; second < 9; ++second) {
    EXPECT_TRUE(second > 7 || count(Event::relays_evicted) == 0);
    for (std::size_t i = 0; i < proxy::wide_buffers_per_worker; ++i) {
      transport_.peers[i].unsent += std::string(i % 8 == 7 ? 1 : 1000, 'x');
    }
    settle();
    pass(1s);
  }
  for (int turn = 0; turn < 8; ++turn) settle();

  EXPECT_EQ(count(Event::relays_evicted), 64U) << "a sixteenth is made free, and no more";
  std::size_t refused = 0;
  for (std::size_t i = 0; i < proxy::wide_buffers_per_worker; ++i) {
    if (!transport_.peers[i].closed) continue;
    ++refused;
    EXPECT_EQ(i % 8, 7U);
    EXPECT_EQ(take_reply(transport_.peers[i]).status, 408);
  }
  EXPECT_EQ(refused, 64U);
  EXPECT_FALSE(narrow.closed);
  Peer& peer = send(get_request("/b", padding_));
  give_response("bee");
  EXPECT_EQ(take_reply(peer).body, "bee");
}

TEST_F(HttpPools, AReaderThatHasStoppedGivesUpItsLineOnlyWhileLinesAreScarce) {
  const auto begin_download = [&]() -> Peer& {
    Peer& peer = stalled(get_request("/b"));
    give_head("", Extent::unknown);
    while (line().room() > 0) give(std::string(line().room(), 'x'));
    return peer;
  };
  const Peer& reader = begin_download();
  Peer& steady = begin_download();
  const Peer& waiting = send(get_request("/c"));
  const Peer& expecting = send("PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n");
  pass(20s);
  pass(20s);
  EXPECT_FALSE(reader.closed);

  std::deque<proxy::Relay> relays = take_every_line();
  for (int round = 0; round < 2; ++round) {
    for (int turn = 0; turn < 8; ++turn) settle();
    steady.read(4096);
    pass(8s);
  }
  EXPECT_FALSE(steady.closed);
  EXPECT_TRUE(reader.closed);
  EXPECT_EQ(count(Event::relays_evicted), 1U);
  EXPECT_EQ(count(Event::bodies_cut_short), 1U);
  EXPECT_FALSE(waiting.closed || expecting.closed) << "a slow origin is not the client's fault";

  relays.clear();
  for (int turn = 0; turn < 8; ++turn) settle();
}

}  // namespace
}  // namespace headway::http
