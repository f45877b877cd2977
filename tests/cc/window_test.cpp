#include "headway/cc/window.hpp"

#include <gtest/gtest.h>

#include "bench/sim/rfc6928_table.hpp"
#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

class Reno : public testing::Test {
 protected:
  void ack(AckKind kind, std::uint32_t acked = 0, int times = 1) {
    for (int i = 0; i < times; ++i) on_ack(window, {.kind = kind, .acked = Bytes{acked}}, avoidance);
  }
  void advance(std::uint32_t acked, int times = 1) { ack(AckKind::advance, acked, times); }
  void third_duplicate(std::uint32_t flight, std::uint32_t limited = 0) {
    on_ack(window, {.kind = AckKind::third_duplicate, .flight_size = Bytes{flight}, .limited_transmit = Bytes{limited}},
           avoidance);
  }
  void avoid_congestion(Avoidance rule) {
    avoidance = rule;
    window.ssthresh = window.cwnd;
  }

  [[nodiscard]] std::uint32_t cwnd() const { return window.cwnd.count(); }
  [[nodiscard]] std::uint32_t ssthresh() const { return window.ssthresh.count(); }

  Window window = open_window(Bytes{10'000}, Bytes{1000});
  Avoidance avoidance = Avoidance::byte_counting;
};

// RFC 5681 §3.1, equation 2.
TEST_F(Reno, SlowStartAddsWhatWasAcknowledgedUpToOneSegment) {
  EXPECT_EQ(ssthresh(), 1U << 30U);
  advance(2000);
  EXPECT_EQ(cwnd(), 11'000);
  advance(100, 10);  // dividing an ACK gains nothing
  EXPECT_EQ(cwnd(), 12'000);
}

// RFC 3465 §2.2 and §2.3.
TEST_F(Reno, ALargerLimitHoldsUntilATimeout) {
  window = open_window(Bytes{10'000}, Bytes{1000}, 2);
  advance(3000);
  EXPECT_EQ(cwnd(), 12'000);
  on_timeout(window, Bytes{12'000}, Timeout::first);
  advance(3000);
  EXPECT_EQ(cwnd(), 2000);
}

// RFC 6928 §5.1's table, for a receiver that acknowledges every second segment.
TEST_F(Reno, SlowStartTakesTheRoundTripsOfRfc6928) {
  const auto round_trips = [&](std::uint32_t initial, std::uint32_t total) {
    window = open_window(initial * Bytes{1000}, Bytes{1000});
    int rounds = 0;
    for (std::uint32_t sent = 0, acked = 0; sent < total; ++rounds) {
      sent = acked + cwnd() / 1000;
      for (; sent - acked >= 2; acked += 2) advance(2000);
    }
    return rounds;
  };
  for (const sim::RoundTripsRow& row : sim::rfc6928_round_trips) {
    EXPECT_EQ(round_trips(3, row.segments), row.from_three) << row.segments;
    EXPECT_EQ(round_trips(10, row.segments), row.from_ten) << row.segments;
  }
}

TEST_F(Reno, SlowStartEndsOnReachingSsthresh) {
  window.ssthresh = Bytes{12'000};
  advance(1000, 5);
  EXPECT_EQ(cwnd(), 12'000);
}

// RFC 5681 §3.1, RFC 3465 §2.1.
TEST_F(Reno, ByteCountingAddsASegmentForEachWindowAndKeepsTheRest) {
  avoid_congestion(Avoidance::byte_counting);
  advance(9999);
  EXPECT_EQ(cwnd(), 10'000);
  advance(501);
  EXPECT_EQ(cwnd(), 11'000);
  advance(10'499);
  EXPECT_EQ(cwnd(), 11'000);
  advance(1);
  EXPECT_EQ(cwnd(), 12'000);
}

TEST_F(Reno, OneHugeAckPaysForOneIncrease) {
  avoid_congestion(Avoidance::byte_counting);
  advance(100'000);
  advance(1000, 10);
  EXPECT_EQ(cwnd(), 11'000);
}

// RFC 5681 §3.1, equation 3.
TEST_F(Reno, EquationThreeAddsAFractionAndAtLeastAByte) {
  avoid_congestion(Avoidance::per_ack);
  advance(1000);
  EXPECT_EQ(cwnd(), 10'100);
  advance(2000);
  EXPECT_EQ(cwnd(), 10'199);
  window.cwnd = Bytes{1'000'001};
  advance(1000);
  EXPECT_EQ(cwnd(), 1'000'002);
}

// RFC 7661 §4.4.
TEST_F(Reno, AnUnusedWindowNeitherGrowsNorSavesUp) {
  ack(AckKind::advance_unused, 1000);
  avoid_congestion(Avoidance::byte_counting);
  ack(AckKind::advance_unused, 9000);
  advance(9000);
  EXPECT_EQ(cwnd(), 10'000);
}

// RFC 5681 §3.2, steps 2 to 6.
TEST_F(Reno, FastRecoveryHalvesTheFlightInflatesAndDeflates) {
  window.cwnd = Bytes{50'000};
  third_duplicate(12'000, 2000);
  EXPECT_EQ(ssthresh(), 5000);
  EXPECT_EQ(cwnd(), 8000);
  ack(AckKind::later_duplicate, 0, 2);
  EXPECT_EQ(cwnd(), 10'000);
  ack(AckKind::full, 12'000);
  EXPECT_EQ(cwnd(), 5000);
}

// RFC 5681 §3.2, the note to step 4.
TEST_F(Reno, ForgedDuplicatesInflateByNoMoreThanTheFlight) {
  third_duplicate(9500);
  ack(AckKind::later_duplicate, 0, 100);
  EXPECT_EQ(cwnd(), 4750 + 10 * 1000);

  third_duplicate(2000);
  ack(AckKind::later_duplicate, 0, 100);
  EXPECT_EQ(ssthresh(), 2000);
  EXPECT_EQ(cwnd(), 2000 + 2 * 1000);
}

// RFC 6582 §3.2, step 3.
TEST_F(Reno, PartialAckDeflatesAndGivesBackOnlyAWholeSegment) {
  third_duplicate(20'000);
  ack(AckKind::partial, 3000);
  EXPECT_EQ(cwnd(), 13'000 - 3000 + 1000);
  ack(AckKind::partial, 999);
  EXPECT_EQ(cwnd(), 10'001);
  ack(AckKind::partial, 15'000);
  EXPECT_EQ(cwnd(), 1000);
  EXPECT_EQ(ssthresh(), 10'000);
}

// RFC 5681 §3.1, equation 4 and the loss window.
TEST_F(Reno, TimeoutLeavesOneSegmentAndARepeatHoldsSsthresh) {
  on_timeout(window, Bytes{9000}, Timeout::first);
  EXPECT_EQ(cwnd(), 1000);
  EXPECT_EQ(ssthresh(), 4500);
  on_timeout(window, Bytes{1000}, Timeout::repeated);
  EXPECT_EQ(ssthresh(), 4500);
  on_timeout(window, Bytes{1000}, Timeout::first);
  EXPECT_EQ(ssthresh(), 2000);
}

// RFC 5681 §4.3.
TEST_F(Reno, ALostRepairLowersSsthreshASecondTime) {
  third_duplicate(20'000);
  on_timeout(window, Bytes{29'000}, Timeout::during_repair);
  EXPECT_EQ(ssthresh(), 5000);
  ack(AckKind::later_duplicate);
  EXPECT_EQ(cwnd(), 1000);
}

// RFC 5681 §4.1.
TEST_F(Reno, RestartOnlyEverLowersCwnd) {
  on_restart(window, Bytes{14'600});
  EXPECT_EQ(cwnd(), 10'000);
  on_restart(window, Bytes{4000});
  EXPECT_EQ(cwnd(), 4000);
  EXPECT_EQ(ssthresh(), 1U << 30U);
}

// RFC 5681 §3.1, RFC 3390 §2.
TEST_F(Reno, SmallerSegmentsShrinkCwndByTheirRatio) {
  on_smaller_segments(window, Bytes{1460});
  EXPECT_EQ(cwnd(), 10'000);
  on_smaller_segments(window, Bytes{536});
  EXPECT_EQ(cwnd(), 5360);
  EXPECT_EQ(ssthresh(), 1U << 30U);
  advance(1072);
  EXPECT_EQ(cwnd(), 5896);

  window = open_window(max_window, Bytes{32'768});
  on_smaller_segments(window, Bytes{16'384});
  EXPECT_EQ(cwnd(), 1U << 29U);
}

}  // namespace
}  // namespace headway::cc
