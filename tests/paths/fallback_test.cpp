// RFC 6928 §12 on the wire. At an MSS of 1000, its window is ten segments and RFC 3390's is four.
#include "tests/paths/visits.hpp"

namespace headway::tcp::test {
namespace {

using FallingBack = Visits;

TEST_F(FallingBack, TakesTenLossyFirstFlightsInARow) {
  for (int i = 0; i < 10; ++i) {
    EXPECT_EQ(window_for(), 10);
    lose_first_flight();
  }
  EXPECT_EQ(window_for(), 4);
  EXPECT_EQ(window_for({.mss = 1460}), 3);
  EXPECT_EQ(count(Event::fallbacks), 1U);
  EXPECT_EQ(count(Event::fallback_connections), 2U);
}

TEST_F(FallingBack, AFullTableIsCountedAndHasRoomAgainWhenItsFallbacksExpire) {
  for (PortSettings& port : ports) port.defaults.fallback_duration = 1h;
  std::string address;
  for (int network = 0; network <= 64 && count(Event::fallback_table_full) == 0; ++network) {
    address = "198.19." + std::to_string(network) + ".2";
    lose_first_flights(10, {.address = address});
  }
  EXPECT_GT(count(Event::fallback_table_full), 0U);
  EXPECT_EQ(window_for({.address = address}), 10);

  advance(1h);
  lose_first_flights(10, {.address = address});
  EXPECT_EQ(window_for({.address = address}), 4);
}

TEST_F(FallingBack, AFastRetransmissionIsEvidenceToo) {
  for (int i = 0; i < 10; ++i) {
    first_flight();
    receive_duplicates(3);
    expect_segment(0);
    receive_ack(10);
    leave();
  }
  EXPECT_EQ(window_for(), 4);
}

TEST_F(FallingBack, ALossThatSackRevealsIsEvidenceUnlessItProvesToBeReordering) {
  const auto resend_the_first_segment = [&] {
    first_flight({.sack = true});
    advance(1ms);
    receive({.sack = {{1000, 10'000}}});
    expect_segment(0);
    receive_ack(10);
  };
  for (int i = 0; i < 9; ++i) {
    resend_the_first_segment();
    leave();
  }
  resend_the_first_segment();
  EXPECT_TRUE(table.applies_to(connection().flow.remote, now()));
  receive({.sack = {{0, 1000}}});  // a D-SACK: both copies arrived
  EXPECT_EQ(count(Event::fallbacks_revoked), 1U);
  EXPECT_EQ(window_for(), 10);
}

TEST_F(FallingBack, ATailProbeThatRepairsALossIsEvidence) {
  for (int i = 0; i < 10; ++i) {
    first_flight({.sack = true});
    advance(1ms);
    receive_ack(9);
    advance(connection().sender.deadline() - now());
    expect_segment(9);
    advance(2ms);
    receive_ack(10);
    leave();
  }
  EXPECT_EQ(count(Event::timeouts), 0U);
  EXPECT_EQ(window_for(), 4);
}

TEST_F(FallingBack, EcnMarksAreEvidenceToo) {
  for (int i = 0; i < 10; ++i) {
    first_flight({.ecn = true});
    receive({.flags = TcpFlags::ack | TcpFlags::ece, .ack = i < 5 ? 2000 : 10'000});
    receive({.flags = TcpFlags::ack | TcpFlags::ece, .ack = 10'000});
    leave();
  }
  EXPECT_EQ(count(Event::first_flights_with_marks), 10U);
  EXPECT_EQ(table.fallbacks(now()).at(0).marked, 10U);
  EXPECT_EQ(window_for(), 4);
}

TEST_F(FallingBack, AnEchoWithoutEcnIsNoMark) {
  first_flight();
  receive({.flags = TcpFlags::ack | TcpFlags::ece, .ack = 10'000});
  EXPECT_EQ(table.use().used, 0U);
}

TEST_F(FallingBack, OneConnectionGivesOnePieceOfEvidence) {
  first_flight();
  for (int i = 0; i < 10; ++i) {
    advance(rto());
    ignore_sent();
    receive_ack(i + 1);
    ignore_sent();
  }
  leave();
  lose_first_flights(8);
  EXPECT_EQ(window_for(), 10);
}

TEST_F(FallingBack, ACleanFlightBreaksTheRun) {
  lose_first_flights(9);
  first_flight();
  receive_ack(10);
  lose_first_flights(9);
  EXPECT_EQ(window_for(), 10);
}

TEST_F(FallingBack, LossAfterTheFirstFlightIsNoEvidence) {
  for (int i = 0; i < 10; ++i) {
    first_flight({}, 15'000);
    receive_ack(10);
    ignore_sent();
    advance(1s);
    leave();
  }
  EXPECT_GE(count(Event::timeouts), 10U);
  EXPECT_EQ(window_for(), 10);
}

TEST_F(FallingBack, AFlightWithinRfc3390IsNoEvidenceEitherWay) {
  lose_first_flights(20, {}, 4000);
  EXPECT_EQ(window_for(), 10);
  lose_first_flights(9, {}, 4001);
  first_flight({}, 4000);
  receive_ack(4);
  lose_first_flight({}, 4001);
  EXPECT_EQ(window_for(), 4);
}

TEST_F(FallingBack, AnUnfinishedHandshakeIsNoEvidence) {
  stack().share(table);
  for (std::uint16_t port = 1; port <= 12; ++port) {
    introduce({.port = port});
    receive_syn();
    expect_syn_ack();
    advance(2min);
    ignore_sent();
  }
  EXPECT_EQ(count(Event::handshakes_timed_out), 12U);
  EXPECT_EQ(table.use().used, 0U);
}

TEST_F(FallingBack, CoversOneSlash24OnEveryPort) {
  lose_first_flights(5, {.address = "203.0.113.1"});
  lose_first_flights(5, {.address = "203.0.113.254"});
  EXPECT_EQ(window_for({.address = "203.0.113.77"}), 4);
  EXPECT_EQ(window_for({.address = "203.0.113.77", .interface = 1}), 4);
  EXPECT_EQ(window_for({.address = "203.0.112.255"}), 10);
  EXPECT_EQ(window_for({.address = "cb00:7100::1"}), 10);  // the same leading bytes
}

TEST_F(FallingBack, CoversOneSlash48) {
  lose_first_flights(5, {.address = "2001:db8:1::1"});
  lose_first_flights(5, {.address = "2001:db8:1:ffff::2"});
  EXPECT_EQ(window_for({.address = "2001:db8:1:8000::3"}), 4);
  EXPECT_EQ(window_for({.address = "2001:db8:0:ffff::1"}), 10);
  EXPECT_EQ(to_string(table.fallbacks(now()).at(0).prefix), "2001:db8:1::/48");
}

TEST_F(FallingBack, NeverRaisesAWindow) {
  ports[1].defaults.initial_window = {.policy = Policy::fixed, .segments = 2};
  lose_first_flights(10);
  EXPECT_EQ(window_for({.interface = 1}), 2);
  EXPECT_EQ(count(Event::fallback_connections), 0U);

  introduce({});
  receive_syn();
  expect_syn_ack();
  advance(3s);  // two retransmissions leave one segment (RFC 6928 §2)
  ignore_sent();
  receive({});
  EXPECT_EQ(cwnd(), 1000U);
}

TEST_F(FallingBack, LowersAFixedWindowUnderEveryAlgorithm) {
  settings().initial_window = {.policy = Policy::fixed, .segments = 30};
  for (const Congestion congestion : {Congestion::cubic, Congestion::bbr}) {
    const char* match = congestion == Congestion::cubic ? "198.18.0.8/32" : "198.18.0.9/32";
    ports[0].prefixes.push_back({net::Prefix::parse(match).value(), settings()});
    ports[0].prefixes.back().settings.congestion = congestion;
  }
  EXPECT_EQ(window_for(), 30);
  lose_first_flights(10);
  for (const char* address : {"198.18.0.2", "198.18.0.8", "198.18.0.9"}) EXPECT_EQ(window_for({.address = address}), 4);
}

TEST_F(FallingBack, LowersTheRestartWindowToo) {
  lose_first_flights(10);
  first_flight({}, 4000);
  for (Offset segment = 1; segment <= 4; ++segment) receive_ack(segment);
  advance(10s);
  write(10'000);
  expect_segments(4, 8);
}

TEST_F(FallingBack, ExpiresAndTriesAgain) {
  settings().fallback_duration = 100s;
  lose_first_flights(10);
  advance(100s - 2ms);
  EXPECT_EQ(window_for(), 4);
  EXPECT_EQ(window_for(), 10);
  lose_first_flights(9);
  EXPECT_EQ(window_for(), 10);
  lose_first_flight();
  EXPECT_EQ(window_for(), 4);
  EXPECT_EQ(table.fallbacks(now()).at(0).times, 2U);
}

TEST_F(FallingBack, SwitchedOffItNeitherGivesEvidenceNorHeedsIt) {
  ports[1].defaults.fallback = false;
  lose_first_flights(10, {.interface = 1});
  EXPECT_EQ(window_for(), 10);
  lose_first_flights(10);
  EXPECT_EQ(window_for({.interface = 1}), 10);
  EXPECT_EQ(window_for(), 4);
}

}  // namespace
}  // namespace headway::tcp::test
