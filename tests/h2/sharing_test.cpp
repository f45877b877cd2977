// What keeps one connection, or many idle ones, from holding what the rest need.
#include "engine/http/v2/heap.hpp"
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

class Http2Sharing : public Http2 {
 protected:
  // How many of 128 such requests on a new connection are taken.
  std::size_t taken_of(const Pairs& fields) {
    Client& client = open();
    std::string frames;
    for (std::uint32_t stream = 1; stream < 256; stream += 2) frames += headers(stream, fields);
    const std::size_t before = orders_.calls.size();
    tell(client, frames);
    const std::size_t taken = orders_.calls.size() - before;
    if (taken < 128) {
      EXPECT_EQ(client[255].reset, NGHTTP2_REFUSED_STREAM);
    }
    return taken;
  }
};

TEST_F(Http2Sharing, AConnectionGetsFewerLinesAsTheyRunOut) {
  EXPECT_EQ(taken_of(for_origin()), 128U);
  std::deque<proxy::Relay> others;
  for (const auto& [used, share] : {std::pair{8192U, 4U}, std::pair{12'288U, 1U}}) {
    while (in_use("proxy_lines") < used) ASSERT_TRUE(proxy_client().order({}, others.emplace_back()));
    while (orders_.open.size() < used) settle();
    EXPECT_EQ(taken_of(for_origin()), share);
  }
  EXPECT_EQ(counted(Event::relays_refused), 124U + 127);
  others.clear();
  for (int turn = 0; turn < 8; ++turn) settle();
}

TEST_F(Http2Sharing, EightConnectionsCannotHoldEveryWideBuffer) {
  const Pairs long_head = for_origin({{"cookie", std::string(3000, 'x')}});
  for (const std::size_t share : {128U, 128U, 128U, 128U, 4U, 4U, 4U, 4U, 4U}) EXPECT_EQ(taken_of(long_head), share);
}

TEST_F(Http2Sharing, StreamsThatDawdleGiveUpScarceLines) {
  Client& client = greet();
  fetch(client, for_origin());
  give_head("", Extent::unknown);
  while (client[1].body.size() < 65'535) give(std::string(line().room(), 'x'));
  give("beyond the window");
  fetch(client, for_origin({}, "PUT"), 0);
  fetch(client, for_origin());

  std::deque<proxy::Relay> others = take_every_line();
  for (int round = 0; round < 2; ++round) {
    for (int turn = 0; turn < 8; ++turn) settle();
    wait(8s);
  }
  EXPECT_EQ(count(http::Event::relays_evicted), 2U);
  EXPECT_EQ(client[1].reset, NGHTTP2_INTERNAL_ERROR);
  EXPECT_EQ(client[3].status(), "408");
  EXPECT_EQ(client[5].reset, std::nullopt);
  expect_alive(client);
  others.clear();
  for (int turn = 0; turn < 8; ++turn) settle();
}

TEST_F(Http2Sharing, OneThatWaitsItsTurnKeepsItsLine) {
  Client& client = greet();
  fetch(client, for_file("/large"));
  tell(client, window_update(1, 1'000'000));
  fetch(client, for_origin({{"priority", "u=7"}}));
  give_head("", Extent::unknown);
  give("behind the file");

  std::deque<proxy::Relay> others = take_every_line();
  for (int round = 0; round < 6; ++round) {
    for (int turn = 0; turn < 8; ++turn) settle();
    tell(client, window_update(0, 4096));
    wait(4s);
  }
  EXPECT_EQ(client[3].body, "");
  EXPECT_EQ(count(http::Event::relays_evicted), 0U);
  wait(16s);  // two looks
  EXPECT_EQ(count(http::Event::relays_evicted), 1U) << "once the client stops reading";
  others.clear();
  for (int turn = 0; turn < 8; ++turn) settle();
}

TEST_F(Http2Sharing, OnlyEightRelayedResponsesMayGetFarAheadOfOneClient) {
  Client& client = open();
  const auto window_after_fast_reading = [&] {
    give_head("", Extent::unknown);
    for (int round = 0; round < 40; ++round) give(std::string(line().room(), 'x'));
    return line().room();
  };
  for (int i = 0; i < 8; ++i) fetch(client, for_origin());
  EXPECT_GT(window_after_fast_reading(), 256 * kibibyte);
  fetch(client, for_origin());
  EXPECT_EQ(window_after_fast_reading(), 64 * kibibyte);
}

TEST_F(Http2Sharing, IdleConnectionsGiveTheirMemoryToNewOnes) {
  limits_.memory = 32 * Heap::slab_size;
  Client& active = open();
  fetch(active, for_origin());
  Client& oldest = open();
  pass(1ms);
  while (counted(Event::no_memory) == 0) dial();
  EXPECT_EQ(counted(Event::idle_evictions), 0U);
  pass(1s);
  for (int i = 0; i < 20; ++i) EXPECT_EQ(fetch(open(), for_file()).status(), "200");
  expect_goaway(oldest, NGHTTP2_NO_ERROR);
  EXPECT_GE(counted(Event::idle_evictions), 20U);
  expect_alive(active);
}

TEST_F(Http2Sharing, AWindowThatOpensByAByteAtATimeIsShut) {
  Client& client = tell(greet(), window_update(0, 1'000'000));
  fetch(client, for_file("/large"));
  fetch(client, for_file("/large"));
  for (int i = 0; i < 7; ++i) {
    wait(10s);
    tell(client, (client[1].reset ? "" : window_update(1, 1)) + window_update(3, 300));
  }
  EXPECT_EQ(client[1].reset, NGHTTP2_CANCEL);
  EXPECT_EQ(client[3].reset, std::nullopt);
}

// RFC 9113 §6.9.1.
TEST_F(Http2Sharing, TheEndOfABodyNeedsNoWindow) {
  for (const bool whole : {true, false}) {
    Client& client = greet();
    fetch(client, for_origin());
    give_head("", Extent::unknown);
    give(std::string(65'535, 'x'));
    whole ? give_end() : give_failure();
    EXPECT_EQ(client[1].body.size(), 65'535U);
    EXPECT_EQ(client[1].ended, whole);
    EXPECT_EQ(client.types.back(), whole ? NGHTTP2_DATA : NGHTTP2_RST_STREAM);
    EXPECT_EQ(in_use("proxy_lines"), 0U);
    expect_alive(tell(client, window_update(0, 100) + window_update(1, 100)));
  }
}

TEST_F(Http2Sharing, NorDoesAnEndThatWaitsBehindTheLastBytes) {
  Client& client = greet();
  fetch(client, for_origin());
  give_head("", Extent::unknown);
  give(std::string(65'535, 'x'));
  tell(client, window_update(0, 1));  // so that only the stream's window is shut
  give("y");
  give_end();
  EXPECT_FALSE(client[1].ended);
  tell(client, window_update(1, 1));
  EXPECT_EQ(client[1].body.size(), 65'536U);
  EXPECT_TRUE(client[1].ended);
}

TEST_F(Http2Sharing, TooLargeABodyGets413AndIsNeverCompleted) {
  bounds_.body = 10;
  start_with({});
  Client& client = open();
  EXPECT_EQ(fetch(client, for_origin({{"content-length", "11"}}, "PUT"), 0).status(), "413");
  EXPECT_TRUE(orders_.calls.empty());

  fetch(client, for_origin({}, "PUT"), 0);
  tell(tell(client, data(3, "0123456789")), data(3, "x", end_stream));
  EXPECT_EQ(client[3].status(), "413");
  EXPECT_FALSE(call().complete);

  fetch(client, for_origin({}, "PUT"), 0);
  tell(client, data(5, "0123456789", end_stream));
  EXPECT_TRUE(call().complete);
  EXPECT_EQ(count(http::Event::large_bodies), 2U);
}

}  // namespace
}  // namespace headway::http::v2
