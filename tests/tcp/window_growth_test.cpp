// Slow start, congestion avoidance and the unused window: RFC 5681 §3.1, RFC 3465 and RFC 7661 §4.4.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

using SlowStart = Script;

TEST_F(SlowStart, BeginsWithTheHighestThreshold) {
  connect();
  EXPECT_GE(ssthresh(), 0xffffU << 14U);
}

TEST_F(SlowStart, EachAckAddsAtMostOneSegment) {
  connect();
  write(50'000);
  expect_segments(0, 10);
  receive_ack(1);
  expect_segments(10, 12);
  receive_ack(6);
  expect_segments(12, 18);
  EXPECT_EQ(cwnd(), 12'000U);
}

TEST_F(SlowStart, DividedAcksGainNothing) {
  connect();
  write(50'000);
  expect_segments(0, 10);
  for (Offset ack = 100; ack <= 1000; ack += 100) {
    receive({.ack = ack});
    if (ack % 500 == 0) expect_segment(9 + ack / 500);
  }
  EXPECT_EQ(cwnd(), 11'000U);
}

TEST_F(SlowStart, AbcLimitRaisesTheStepUntilATimeout) {
  settings().abc_limit = 2;
  connect();
  write(50'000);
  expect_segments(0, 10);
  receive_ack(3);
  expect_segments(10, 15);
  wait_exactly(200ms);
  expect_segment(3);
  receive_ack(6);
  expect_segments(6, 8);
}

TEST_F(SlowStart, TheSmallerOfTheTwoWindowsGoverns) {
  connect({.window = 4000});
  write(50'000);
  expect_segments(0, 4);
  receive({.window = 60'000});
  expect_segments(4, 10);
}

class Avoidance : public Script {
 protected:
  // Leaves cwnd = ssthresh = 5 segments, with segments 10 to 14 in flight and more waiting.
  void leave_recovery(const Client& client = {}) {
    connect(client);
    write(10 * static_cast<std::size_t>(smss()));
    expect_segments(0, 10);
    receive_duplicates(3);
    expect_segment(0);
    receive_ack(10);
    write(1'000'000);
    expect_segments(10, 15);
  }
};

TEST_F(Avoidance, AddsOneSegmentForEachWindowAcknowledged) {
  leave_recovery();
  Offset next = 15;
  Offset ack = 10;
  for (const Offset window : {5, 6, 7}) {
    for (Offset i = 1; i <= window; ++i) {
      EXPECT_EQ(cwnd(), window * 1000);
      receive_ack(++ack);
      expect_segment(next++);
    }
    expect_segment(next++);
  }
}

TEST_F(Avoidance, AnAckOfAWholeWindowAddsOneSegment) {
  leave_recovery();
  receive_ack(15);
  expect_segments(15, 21);
  receive_ack(16);
  expect_segment(21);
}

TEST_F(Avoidance, DividedAcksGainNothing) {
  leave_recovery();
  for (Offset ack = 10'100; ack < 15'000; ack += 100) {
    receive({.ack = ack});
    ignore_sent();
  }
  EXPECT_EQ(cwnd(), 5000U);
}

TEST_F(Avoidance, PerAckFollowsEquation3) {
  settings().avoidance = cc::Avoidance::per_ack;
  leave_recovery();
  receive_ack(11);
  expect_segment(15);
  EXPECT_EQ(cwnd(), 5200U);
  receive_ack(13);
  expect_segments(16, 18);
  EXPECT_EQ(cwnd(), 5392U);  // 1000 * 1000 / 5200 = 192.3
}

TEST_F(Avoidance, Equation3IsRoundedUpToOneByte) {
  settings().avoidance = cc::Avoidance::per_ack;
  settings().initial_window = {Policy::fixed, 200};
  connect({.mss = 64});
  write(12'800);
  expect_segments(0, 200);
  receive_duplicates(3);
  expect_segment(0);
  receive_ack(200);
  write(12'800);
  expect_segments(200, 300);
  receive_ack(201);
  expect_segment(300);
  EXPECT_EQ(cwnd(), 6401U);  // 64 * 64 / 6400 is 0 in integers
}

using UnusedWindow = Script;

TEST_F(UnusedWindow, DoesNotGrowWhileUnderHalfIsUsed) {
  connect();
  for (Offset first = 0; first < 20; first += 4) {
    write(4000);
    expect_segments(first, first + 4);
    receive_ack(first + 2);
    receive_ack(first + 4);
  }
  EXPECT_EQ(cwnd(), 10'000U);
}

TEST_F(UnusedWindow, DoesNotGrowBehindASmallReceiveWindow) {
  connect({.window = 3000});
  write(50'000);
  expect_segments(0, 3);
  for (Offset ack = 1; ack < 20; ++ack) {
    receive_ack(ack);
    expect_segment(ack + 2);
  }
  EXPECT_EQ(cwnd(), 10'000U);
}

TEST_F(UnusedWindow, IsJudgedOverTheRoundTripAndNotAtEachAck) {
  connect();
  write(10'000);
  expect_segments(0, 10);
  for (Offset ack = 1; ack <= 10; ++ack) receive_ack(ack);
  EXPECT_EQ(cwnd(), 20'000U);
}

}  // namespace
}  // namespace headway::tcp::test
