// The retransmission timer and what its expiry does: RFC 6298, RFC 5681 §3.1, RFC 3390 §6 and RFC 6928 §9.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class RetransmissionTimer : public Script {
 protected:
  void exchange(Offset segment, Duration round_trip) {
    write(static_cast<std::size_t>(smss()));
    expect_segment(segment);
    advance(round_trip);
    receive_ack(segment + 1);
  }
};

TEST_F(RetransmissionTimer, TheHandshakeGivesNoSample) {
  introduce({.timestamps = true});
  receive_syn();
  const Sent syn_ack = expect_syn_ack();
  advance(10ms);
  receive({.echo = syn_ack.header.timestamps->value});
  write(100);
  expect_data(0, 100);
  wait_exactly(1s);
  expect_data(0, 100);
}

TEST_F(RetransmissionTimer, StartsAtTheConfiguredValue) {
  settings().initial_rto = 3s;
  connect();
  write(1000);
  expect_segment(0);
  wait_exactly(3s);
  expect_segment(0);
}

TEST_F(RetransmissionTimer, StartsAtThreeSecondsIfTheSynAckTimedOut) {
  introduce({});
  receive_syn();
  expect_syn_ack();
  wait_exactly(1s);
  expect_syn_ack();
  receive({});
  write(1000);
  expect_segment(0);
  wait_exactly(3s);
  expect_segment(0);
}

TEST_F(RetransmissionTimer, FollowsTheSmoothedEstimate) {
  connect();
  exchange(0, 400ms);
  EXPECT_EQ(rto(), 400ms + 4 * 200ms);
  exchange(1, 800ms);  // RTTVAR = 150 + 100, from the old SRTT; SRTT = 350 + 100
  write(1000);
  expect_segment(2);
  wait_exactly(450ms + 4 * 250ms);
  expect_segment(2);
}

TEST_F(RetransmissionTimer, KeepsAMarginWhenTheRoundTripNeverVaries) {
  connect();
  for (Offset i = 0; i < 60; ++i) exchange(i, 300ms);
  EXPECT_EQ(rto(), 301ms);
}

TEST_F(RetransmissionTimer, HasAFloorThatCanBeOneSecond) {
  connect({.port = 1});
  exchange(0, 10ms);
  EXPECT_EQ(rto(), 200ms);
  settings().min_rto = 1s;
  connect({.port = 2});
  exchange(0, 10ms);
  EXPECT_EQ(rto(), 1s);
}

TEST_F(RetransmissionTimer, ARoundTripBelowTheTickCausesNoRetransmission) {
  settings().min_rto = 1ms;
  connect({.timestamps = true});
  for (Offset i = 0; i < 200; ++i) exchange(i, i < 50 ? 0ns : 300ns * (i % 10));
  advance(1s);
  EXPECT_EQ(count(Event::retransmissions), 0U);
  EXPECT_GE(rto(), 1ms);
}

TEST_F(RetransmissionTimer, RestartsAtEachAckOfNewData) {
  settings().min_rto = 1s;
  connect();
  write(10'000);
  expect_segments(0, 10);
  advance(100ms);
  for (Offset ack = 1; ack < 9; ++ack) {
    receive_ack(ack);
    advance(900ms);
  }
  receive_duplicates(1);
  wait_exactly(100ms);
  expect_segment(8);
}

TEST_F(RetransmissionTimer, IsNotRestartedByMoreData) {
  connect();
  write(1000);
  expect_segment(0);
  advance(600ms);
  write(1000);
  expect_segment(1);
  wait_exactly(400ms);
  expect_segment(0);
}

TEST_F(RetransmissionTimer, StopsWhenAllIsAcknowledged) {
  connect();
  exchange(0, 10ms);
  advance(1h);
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(RetransmissionTimer, WaitsAWholeRtoAfterAFastRetransmit) {
  connect();
  write(10'000);
  expect_segments(0, 10);
  advance(700ms);
  receive_duplicates(3);
  expect_segment(0);
  wait_exactly(1s);
  expect_segment(0);
}

TEST_F(RetransmissionTimer, TakesNoSampleFromARetransmission) {
  connect();
  write(1000);
  expect_segment(0);
  wait_exactly(1s);
  expect_segment(0);
  advance(10ms);
  receive_ack(1);
  EXPECT_EQ(rto(), 2s);
  exchange(1, 100ms);
  EXPECT_EQ(rto(), 300ms);
}

TEST_F(RetransmissionTimer, AnEchoedTimestampTimesARetransmission) {
  connect({.timestamps = true});
  write(100);
  expect_data(0, 100);
  wait_exactly(1s);
  const Sent again = expect_data(0, 100);
  advance(100ms);
  receive({.ack = 100, .echo = again.header.timestamps->value});
  EXPECT_EQ(rto(), 300ms);
}

TEST_F(RetransmissionTimer, DoublesUpToAMinuteAndThenGivesUp) {
  connect({.mss = 500});  // too small to be taken for a black hole
  write(500);
  expect_segment(0);
  for (const auto wait : {1s, 2s, 4s, 8s, 16s, 32s, 60s, 60s, 60s, 60s}) {
    wait_exactly(wait);
    expect_segment(0);
  }
  EXPECT_EQ(link.suspicions, 10U);
  wait_exactly(60s);
  expect_reset();
  EXPECT_TRUE(stream().closed);
  EXPECT_EQ(count(Event::connections_timed_out), 1U);
}

// RFC 9293 §3.8.3.
TEST_F(RetransmissionTimer, TriesFor100SecondsOnTheFastestPath) {
  settings().min_rto = 1ms;
  connect();
  exchange(0, 10us);
  write(1000);
  ignore_sent();
  advance(100s);
  ignore_sent();
  EXPECT_EQ(state(), "ESTABLISHED");
  advance(10min);
  ignore_sent();
  EXPECT_EQ(state(), "CLOSED");
}

using Timeout = Script;

TEST_F(Timeout, LeavesOneSegmentAndHalfTheFlight) {
  connect();
  write(7000);
  expect_segments(0, 7);
  wait_exactly(1s);
  expect_segment(0);
  EXPECT_EQ(cwnd(), 1000U);
  EXPECT_EQ(ssthresh(), 3500U);
}

TEST_F(Timeout, HoldsSsthreshWhenTheSameSegmentTimesOutAgain) {
  connect();
  write(10'000);
  expect_segments(0, 10);
  wait_exactly(1s);
  expect_segment(0);
  wait_exactly(2s);
  expect_segment(0);
  EXPECT_EQ(ssthresh(), 5000U);
}

TEST_F(Timeout, SlowStartRunsToSsthreshAndAvoidanceFollows) {
  connect();
  write(50'000);
  expect_segments(0, 10);
  wait_exactly(1s);
  expect_segment(0);
  for (Offset ack = 1; ack <= 4; ++ack) {
    receive_ack(ack);
    expect_segments(2 * ack - 1, 2 * ack + 1);
  }
  receive_ack(5);
  expect_segment(9);
  EXPECT_EQ(cwnd(), 5000U);
}

TEST_F(Timeout, SkipsWhatTheReceiverAlreadyHas) {
  connect();
  write(20'000);
  expect_segments(0, 10);
  wait_exactly(1s);
  expect_segment(0);
  receive_ack(9);
  expect_segments(9, 11);
  EXPECT_EQ(count(Event::retransmissions), 2U);
}

}  // namespace
}  // namespace headway::tcp::test
