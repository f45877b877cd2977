// Who gets a connection, who gives one up, and how much of the worker's pools one connection may hold.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class Admission : public Script {
 protected:
  void expect_refused(const Client& client) {
    introduce(client);
    receive_syn();
    expect_reset();
  }
  void fill_table() {
    for (std::uint32_t i = 1; i <= limits.connections; ++i) connect({.port = static_cast<std::uint16_t>(i)});
  }
  void let_pass(Duration time) {
    skip(time);
    finish_burst();
  }
};

TEST_F(Admission, EachNetworkHasItsOwnBound) {
  limits.prefix_connections = 2;
  connect({.address = "198.18.0.2", .port = 1});
  connect({.address = "198.18.0.254", .port = 2});
  expect_refused({.address = "198.18.0.77", .port = 3});
  connect({.address = "198.18.1.2", .port = 4});

  connect({.address = "2001:db8:1::1", .port = 5});
  connect({.address = "2001:db8:1:ffff::1", .port = 6});
  expect_refused({.address = "2001:db8:1:8000::9", .port = 7});
  connect({.address = "2001:db8::1", .port = 8});
  EXPECT_EQ(count(Drop::prefix_full), 2U);

  choose(1);
  receive({.flags = TcpFlags::rst});
  connect({.address = "198.18.0.77", .port = 9});
  EXPECT_EQ(state(), "ESTABLISHED");
}

// A carrier's NAT, with a thousand connections behind each address.
TEST_F(Admission, ByDefaultOneNetworkMayHaveAQuarterOfAMillionConnections) {
  const Limits defaults = Limits::for_connections(1U << 20U);
  const Secrets secrets = Secrets::from_seed(1);
  PrefixCensus census{secrets, defaults.connections, defaults.prefix_connections};
  const auto address = [](std::uint8_t network, std::uint32_t host) {
    return wire::IpAddress::v4(std::array<std::uint8_t, 4>{198, 18, network, static_cast<std::uint8_t>(host)});
  };
  std::uint32_t admitted = 0;
  while (admitted < defaults.connections && !census.full(address(0, admitted))) census.add(address(0, admitted++));
  EXPECT_EQ(admitted, 256U * 1024);
  EXPECT_FALSE(census.full(address(1, 0)));
}

TEST_F(Admission, OnlyACompletedHandshakeCountsAgainstItsNetwork) {
  limits.prefix_connections = 1;
  for (std::uint16_t port = 1; port <= 3; ++port) {
    introduce({.port = port});
    receive_syn();
    expect_syn_ack();
  }
  connect({.port = 4});
  EXPECT_EQ(state(), "ESTABLISHED");

  choose(1);
  receive({});
  expect_reset();
  EXPECT_EQ(count(Drop::prefix_full), 1U);
  EXPECT_EQ(application.streams.size(), 1U);
}

TEST_F(Admission, AHandshakeIsForgottenAtItsDeadline) {
  limits.handshake_timeout = 2s;
  introduce({});
  receive_syn();
  expect_syn_ack();
  wait_exactly(1s);
  expect_syn_ack();
  advance(1s - 1us);
  EXPECT_EQ(count(Event::handshakes_timed_out), 0U);
  advance(1us);
  EXPECT_EQ(count(Event::handshakes_timed_out), 1U);
}

TEST_F(Admission, AFullTableGivesUpTheConnectionThatHasBeenIdleForLongest) {
  fill_table();
  application.streams[2].idle_since = now() + 1ms;
  application.streams[5].idle_since = now();
  let_pass(999ms);
  expect_nothing();
  let_pass(10ms);
  choose(6);
  expect_reset();
  let_pass(1min);
  EXPECT_EQ(count(Event::idle_evictions), 1U) << "no more go than there is need for";

  application.streams[2].idle_since = never;
  connect({.port = 100});
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(Admission, ATableFullOfActiveConnectionsTurnsNewOnesAway) {
  fill_table();
  stream().idle_since = now();
  write(100);  // and the client has yet to acknowledge it
  let_pass(2s);
  ignore_sent();
  expect_refused({.port = 100});
  EXPECT_EQ(count(Drop::table_full), 1U);
  EXPECT_EQ(count(Event::idle_evictions), 0U);
}

TEST_F(Admission, TheHandFindsTheOneIdleConnectionInALargeTable) {
  limits.connections = 2000;
  fill_table();
  application.streams[1234].idle_since = now() - 1min;
  for (int turn = 0; turn < 64; ++turn) let_pass(1ms);
  choose(1235);
  expect_reset();
}

TEST_F(Admission, BytesTooFarBeyondAGapAreNotKept) {
  limits.reassembly = Bytes{4096};
  connect({.sack = true});
  receive({.seq = 3096, .size = 1000});
  EXPECT_EQ(sack_of(expect_ack(0)), (Blocks{{3096, 4096}}));
  receive({.seq = 4096, .size = 1});
  EXPECT_EQ(sack_of(expect_ack(0)), (Blocks{{3096, 4096}}));
  EXPECT_EQ(count(Drop::receive_buffer_full), 1U);
}

TEST_F(Admission, UnreadBytesLeavePagesForOtherConnections) {
  limits.receive_pages = 8;
  application.appetite = 0;
  connect({.port = 1});
  for (int segment = 0; segment < 50; ++segment) {
    receive({.size = 1000});
    ignore_sent();
  }
  EXPECT_EQ(stack().pool_uses().receive_pages.used, 6U);
  connect({.port = 2});
  receive({.size = 100});
  EXPECT_EQ(connection().receiver.unread(), Bytes{100});
}

TEST_F(Admission, AFullScoreboardHoldsBackNewData) {
  limits.scoreboard = 4;
  settings().pacing = false;
  connect({.sack = true});
  for (Offset segment = 0; segment < 4; ++segment) {
    write(1000);
    expect_segment(segment);
  }
  write(1000);
  expect_nothing();
  EXPECT_GT(count(Event::scoreboard_waits), 0U);
  receive_ack(1);
  expect_segment(4);
}

TEST_F(Admission, ManySmallWritesLeaveSendPiecesForOtherConnections) {
  limits.send_pieces = 64;
  connect({.port = 1});
  while (stack().writable(stream().id)) ASSERT_TRUE(enqueue(1));
  EXPECT_EQ(stream().written, 49);
  EXPECT_EQ(stack().room(stream().id), Bytes{});
  stack().await_writable(stream().id);
  finish_burst();
  ignore_sent();

  connect({.port = 2});
  EXPECT_TRUE(stack().writable(stream().id));
  choose(1);
  EXPECT_EQ(stream().writables, 0U);
  receive({.ack = 49});
  EXPECT_EQ(stream().writables, 1U);
}

}  // namespace
}  // namespace headway::tcp::test
