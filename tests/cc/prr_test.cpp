#include "headway/cc/prr.hpp"

#include <gtest/gtest.h>

#include <string>

#include "headway/cc/congestion.hpp"
#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

// RFC 9937 §8: a window of 20 segments, and two more from limited transmit.
class RateReduction : public testing::Test {
 protected:
  static constexpr Bytes segment{1000};

  // The third SACK shows `lost` segments.
  void start(std::uint32_t lost) {
    on_congestion(window, 22 * segment, Congestion::loss);
    prr = Prr{(22 - 3 + 1) * segment};
    inflight = (20 - lost) * segment;
  }

  // Each ACK delivers a segment. Returns a digit for each: the segments that it let go.
  std::string acks(int count, bool safe = false) {
    std::string sent;
    for (int i = 0; i < count; ++i) {
      inflight -= segment;
      prr.on_ack(window, {.delivered = segment, .inflight = inflight, .safe = safe});
      const std::uint32_t room = excess(window.cwnd, inflight) / segment;
      prr.on_sent(room * segment);
      inflight += room * segment;
      sent += std::to_string(room);
    }
    return sent;
  }

  Window window = open_window(20 * segment, segment);
  Prr prr;
  Bytes inflight;
};

// Figure 1. It has a segment go at ACK 19, where inflight equals ssthresh and §6.2 allows none; by §6.2 that segment
// goes at ACK 20. The totals agree.
TEST_F(RateReduction, ASingleLossSendsAtEverySecondAck) {
  start(1);
  EXPECT_EQ(window.ssthresh, 10 * segment);
  EXPECT_EQ(acks(16), "1010101010101010");  // ACKs 3 to 18
  EXPECT_EQ(window.cwnd, 11 * segment);
  EXPECT_EQ(acks(3), "011");
  EXPECT_EQ(inflight, 10 * segment);
}

// Figure 2, and the paragraphs under it.
TEST_F(RateReduction, ABurstOfLossesConservesPacketsAndThenSlowStarts) {
  start(15);
  EXPECT_EQ(acks(3), "111");
  EXPECT_EQ(window.cwnd, 5 * segment);
  EXPECT_EQ(acks(7, true), "2222211");
  EXPECT_EQ(inflight, 10 * segment);
}

TEST_F(RateReduction, TheFastRetransmitGoesEvenWithNoRoom) {
  start(9);
  EXPECT_EQ(acks(2), "10");
}

TEST_F(RateReduction, AnAckThatDeliversNothingReleasesOnlyTheFastRetransmit) {
  start(1);
  prr.on_ack(window, {.inflight = inflight});
  EXPECT_EQ(window.cwnd, inflight + segment);
  prr.on_sent(segment);
  prr.on_ack(window, {.inflight = 2 * segment});
  EXPECT_EQ(window.cwnd, inflight + segment);
}

// §7.
TEST_F(RateReduction, ChancesMissedInAStallAreBanked) {
  start(1);
  for (std::uint32_t i = 1; i <= 6; ++i) prr.on_ack(window, {.delivered = segment, .inflight = inflight - i * segment});
  EXPECT_EQ(window.cwnd, (13 + 3) * segment);
}

TEST_F(RateReduction, EndsAtSsthresh) {
  start(15);
  acks(1);
  Prr::finish(window);
  EXPECT_EQ(window.cwnd, 10 * segment);
}

TEST_F(RateReduction, TheLargestWindowDoesNotOverflow) {
  window = open_window(max_window, Bytes{1024});
  on_congestion(window, max_window, Congestion::loss);
  prr = Prr{max_window};
  prr.on_ack(window, {.delivered = max_window / 4, .inflight = 3 * (max_window / 4)});
  EXPECT_EQ(window.cwnd, 7 * (max_window / 8));
}

// RFC 5681 §4.3.
TEST_F(RateReduction, ALostRetransmissionHalvesSsthreshAgain) {
  start(1);
  acks(1);
  on_congestion(window, 22 * segment, Congestion::loss_during_repair);
  EXPECT_EQ(window.ssthresh, 5 * segment);
}

// RFC 3168 §6.1.2.
TEST_F(RateReduction, MarksTakeCwndDownToOneSegment) {
  for (const std::uint32_t expected : {10'000U, 5000U, 2500U, 1250U, 1000U}) {
    on_congestion(window, window.cwnd, Congestion::ecn);
    EXPECT_EQ(window.cwnd, Bytes{expected});
  }
  EXPECT_EQ(window.ssthresh, 2 * segment);
}

TEST_F(RateReduction, UndoRestoresTheWindowInSegmentsOfThePresentSize) {
  window = open_window(20 * segment, segment, 2);
  const Window before = window;
  on_timeout(window, 20 * segment, Timeout::first);
  on_smaller_segments(window, Bytes{500});
  undo(window, before);
  EXPECT_EQ(window, open_window(Bytes{10'000}, Bytes{500}, 2));
}

}  // namespace
}  // namespace headway::cc
