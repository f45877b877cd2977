// LISTEN and SYN-RECEIVED, and what the handshake settles: RFC 9293 §3.5, §3.7.1 and §3.10.7, and RFC 6528.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class Opening : public Script {
 protected:
  Sent half_open(const Client& client = {}) {
    introduce(client);
    receive_syn();
    return expect_syn_ack();
  }
};

TEST_F(Opening, TakesThreeSegments) {
  const Sent syn_ack = half_open();
  EXPECT_EQ(state(), "SYN-RECEIVED");
  EXPECT_FALSE(syn_ack.header.window_scale);
  EXPECT_FALSE(syn_ack.header.timestamps);
  EXPECT_TRUE(application.streams.empty());
  receive({});
  EXPECT_EQ(state(), "ESTABLISHED");
  EXPECT_EQ(application.streams.size(), 1U);
  advance(1h);
}

TEST_F(Opening, OffersRoomForTenSegments) {
  EXPECT_GE(window_of(half_open()), 14'600);
}

TEST_F(Opening, TheRequestStandsInForALostAck) {
  application.after_input = [&] { EXPECT_TRUE(enqueue(300)); };
  half_open();
  receive({.size = 100});
  EXPECT_EQ(ack_of(expect_data(0, 300)), 100);
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(Opening, AFinStandsInForALostAck) {
  half_open();
  receive({.flags = fin_ack});
  expect_ack(1);
  EXPECT_EQ(state(), "CLOSE-WAIT");
}

TEST_F(Opening, DataOnASynWaitsForTheHandshake) {
  introduce({});
  receive({.flags = TcpFlags::syn, .seq = -1, .size = 100});
  expect_syn_ack();
  receive({});
  EXPECT_EQ(stream().taken, 0);
}

TEST_F(Opening, ARepeatedSynGetsTheSameAnswer) {
  const Sent first = half_open();
  advance(100ms);
  receive_syn();
  EXPECT_EQ(expect_syn_ack().header.seq, first.header.seq);
}

TEST_F(Opening, IsGivenUpAfter63Seconds) {
  half_open();
  for (const auto wait : {1s, 2s, 4s, 8s, 16s}) {
    wait_exactly(wait);
    expect_syn_ack();
  }
  advance(32s - 1us);
  EXPECT_EQ(state(), "SYN-RECEIVED");
  advance(1us);
  EXPECT_EQ(state(), "CLOSED");
  EXPECT_EQ(count(Event::handshakes_timed_out), 1U);
}

TEST_F(Opening, RepeatedSynsCannotKeepItOpenForEver) {
  half_open();
  for (int i = 0; i < 200 && state() == "SYN-RECEIVED"; ++i) {
    receive_syn();
    ignore_sent();
    advance(900ms);
    ignore_sent();
  }
  EXPECT_EQ(count(Event::handshakes_timed_out), 1U);
}

TEST_F(Opening, AWrongAckIsResetAndHarmsNothing) {
  half_open();
  for (const Offset ack : {-1, 1}) {
    receive({.ack = ack});
    EXPECT_EQ(expect_reset().offset, ack);
  }
  receive({.ack = 0});
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(Opening, AResetOrAnotherSynInTheWindowGoesBackToListen) {
  for (const TcpFlags flags : {TcpFlags::rst, TcpFlags::syn}) {
    half_open();
    receive({.flags = flags, .seq = 0});
    EXPECT_EQ(state(), "CLOSED");
  }
  EXPECT_TRUE(application.streams.empty());
}

TEST_F(Opening, AFullTableTurnsNewClientsAwayAndServesTheOld) {
  limits.connections = 2;
  connect({.port = 1});
  connect({.port = 2});
  introduce({.port = 3});
  receive_syn();
  expect_reset();
  EXPECT_EQ(count(Drop::table_full), 1U);
  choose(1);
  write(1000);
  expect_segment(0);
  receive({.flags = TcpFlags::rst});
  connect({.port = 3});
}

using Stranger = Script;

TEST_F(Stranger, ASegmentWithoutAnAckToAClosedPortIsAcknowledgedByTheReset) {
  introduce({.server_port = 81});
  receive({.flags = TcpFlags::syn, .seq = -1, .size = 10});
  const Sent reset = expect_reset();
  EXPECT_EQ(reset.header.flags, TcpFlags::rst | TcpFlags::ack);
  EXPECT_EQ(reset.header.seq, wire::Seq{0});
  EXPECT_EQ(ack_of(reset), 10);
  EXPECT_EQ(count(Drop::no_listener), 1U);
}

TEST_F(Stranger, AnAckIsResetFromItsOwnNumber) {
  introduce({});
  for (const TcpFlags flags : {TcpFlags::ack, TcpFlags::syn | TcpFlags::ack}) {
    receive({.flags = flags, .ack = 776});
    const Sent reset = expect_reset();
    EXPECT_EQ(reset.header.flags, TcpFlags::rst);
    EXPECT_EQ(reset.header.seq, wire::Seq{777});
  }
}

TEST_F(Stranger, ResetsAndOddFlagsGetNoAnswer) {
  introduce({});
  for (const TcpFlags flags : {TcpFlags::rst, TcpFlags::rst | TcpFlags::syn, TcpFlags::rst | TcpFlags::ack,
                               TcpFlags::none, TcpFlags::fin, TcpFlags::syn | TcpFlags::fin}) {
    receive({.flags = flags});
    EXPECT_EQ(state(), "CLOSED");
  }
  introduce({.server_port = 81});
  receive({.flags = TcpFlags::rst});
}

class Mss : public Opening {
 protected:
  std::uint32_t segment_size(const Client& client) {
    connect(client);
    write(5000);
    const std::uint32_t size = link.sent.at(0).size;
    ignore_sent();
    return size;
  }
};

TEST_F(Mss, DefaultsTo536Or1220) {
  EXPECT_EQ(segment_size({.mss = std::nullopt, .port = 1}), 536U);
  EXPECT_EQ(segment_size({.mss = std::nullopt, .address = "2001:db8::2", .port = 2}), 1220U);
}

TEST_F(Mss, WeOfferWhatTheMtuHolds) {
  ports[1].mtu = Bytes{9000};
  EXPECT_EQ(half_open({.timestamps = true, .port = 1}).header.mss, 1460);
  EXPECT_EQ(half_open({.address = "2001:db8::2", .port = 2}).header.mss, 1440);
  EXPECT_EQ(half_open({.port = 3, .interface = 1}).header.mss, 8960);
}

TEST_F(Mss, IsBoundedByOurMtuAndLeavesRoomForOptions) {
  EXPECT_EQ(segment_size({.mss = 8960, .port = 1}), 1460U);
  EXPECT_EQ(segment_size({.mss = 8960, .timestamps = true, .address = "2001:db8::2", .port = 2}), 1428U);
  EXPECT_EQ(segment_size({.mss = 1000, .timestamps = true, .port = 3}), 988U);
}

TEST_F(Mss, AnAbsurdValueIsRaised) {
  EXPECT_EQ(segment_size({.mss = 0, .port = 1}), 536U);
  EXPECT_EQ(segment_size({.mss = 1, .timestamps = true, .port = 2}), 64U - 12U);
}

using InitialSequence = Opening;

TEST_F(InitialSequence, RisesByOneEveryFourMicroseconds) {
  const wire::Seq first = half_open().header.seq;
  receive({.flags = TcpFlags::rst});
  advance(1s);
  EXPECT_EQ(half_open().header.seq - first, Bytes{250'000});
}

TEST_F(InitialSequence, DependsOnTheWholeFlowAndOnTheKey) {
  const Secrets secrets = Secrets::from_seed(1);
  const net::Flow flow{.remote = wire::IpAddress::parse("198.18.0.2").value(), .remote_port = 1, .local_port = 80};
  std::vector<net::Flow> others(4, flow);
  ++others[0].remote.bytes[15];
  ++others[1].remote_port;
  ++others[2].local_port;
  ++others[3].local_address;
  const wire::Seq iss = secrets.origins(flow, now()).iss;
  for (const net::Flow& other : others) {
    EXPECT_FALSE(secrets.origins(other, now()).iss.within(iss - Bytes{1U << 16U}, Bytes{1U << 17U}));
  }
  EXPECT_NE(Secrets::from_seed(2).origins(flow, now()).iss, iss);
  const auto fresh = [&] {
    const Secrets::Origins origins = Secrets::random().origins(flow, now());
    return std::pair{origins.iss.value(), origins.timestamp_offset};
  };
  EXPECT_NE(fresh(), fresh());
}

using ChoiceOfSettings = Script;

TEST_F(ChoiceOfSettings, FollowsThePortAndThenTheLongestPrefix) {
  const auto window_for = [](std::string_view match, std::uint16_t segments) {
    return PrefixSettings{net::Prefix::parse(match).value(), {.initial_window = {Policy::fixed, segments}}};
  };
  ports[0].prefixes = {window_for("198.18.0.0/16", 5), window_for("198.18.1.0/24", 6), window_for("198.18.0.0/15", 7),
                       window_for("2001:db8:1::/48", 8)};
  ports[1].defaults.initial_window = {Policy::rfc3390};
  const auto expect_flight = [&](const Client& client, Offset segments) {
    connect(client);
    write(20'000);
    expect_segments(0, segments);
  };
  expect_flight({.address = "198.18.0.9", .port = 1}, 5);
  expect_flight({.address = "198.18.1.9", .port = 2}, 6);
  expect_flight({.address = "198.19.0.9", .port = 3}, 7);
  expect_flight({.address = "2001:db8:1::9", .port = 4}, 8);
  expect_flight({.address = "2001:db8:2::9", .port = 5}, 10);
  expect_flight({.address = "198.18.1.9", .port = 6, .interface = 1}, 4);
}

}  // namespace
}  // namespace headway::tcp::test
