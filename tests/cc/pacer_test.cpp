#include "headway/cc/pacer.hpp"

#include <gtest/gtest.h>

#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using namespace std::chrono_literals;

constexpr Rate byte_per_ns = Rate::from_bits_per_second(8'000'000'000);

TEST(Pacing, TheRateIsTheWindowOverTheRoundTripWithAGain) {
  Window window = open_window(Bytes{1'000'000}, Bytes{1000});
  EXPECT_EQ(window_pace(window, 100ms).rate * 100ms, Bytes{3'000'000});
  window.ssthresh = 2 * window.cwnd;
  EXPECT_EQ(window_pace(window, 100ms).rate * 100ms, Bytes{2'000'000});
  window.ssthresh = window.cwnd;
  EXPECT_EQ(window_pace(window, 100ms).rate * 100ms, Bytes{1'200'000});
  EXPECT_EQ(window_pace(window, 100ms).quantum, Bytes{12'000});
}

TEST(Pacing, ARepairIsNoSlowerThanSsthresh) {
  Window window = open_window(Bytes{1'000'000}, Bytes{1000});
  on_timeout(window, window.cwnd, Timeout::first);
  EXPECT_EQ(window_pace(window, 100ms).rate * 100ms, Bytes{500'000});
}

TEST(Pacing, AQuantumIsFromTwoSegmentsTo64KiB) {
  EXPECT_EQ(send_quantum(Rate::from_bits_per_second(9600), Bytes{1000}), Bytes{2000});
  EXPECT_EQ(send_quantum(Rate::from_bits_per_second(400'000'000'000), Bytes{1000}), Bytes{65'536});
}

TEST(Pacing, AShortOrUnknownRoundTripHoldsNothingBack) {
  for (const Duration srtt : {0us, 1us, 1000us}) {
    const Pace pace = window_pace(open_window(Bytes{10'000}, Bytes{1000}), srtt);
    Pacer pacer;
    pacer.on_sent(pace.quantum, pace.rate, Instant{});
    EXPECT_TRUE(pacer.may_send(Instant{}));
  }
}

TEST(Pacing, SilenceEarnsNoBurst) {
  Pacer pacer;
  pacer.on_sent(Bytes{5000}, byte_per_ns, Instant{1s});
  EXPECT_FALSE(pacer.may_send(Instant{1s + 4999ns}));
  EXPECT_TRUE(pacer.may_send(Instant{1s + 5us}));
  pacer.on_sent(Bytes{5000}, byte_per_ns, Instant{2s});
  EXPECT_EQ(pacer.next_departure(), Instant{2s + 5us});
}

TEST(Pacing, SendsOutOfTurnRunUpNoDebt) {
  Pacer pacer;
  for (int i = 0; i <= 3; ++i) pacer.on_sent(Bytes{5000}, byte_per_ns, Instant{i * 1us});
  EXPECT_EQ(pacer.next_departure(), Instant{8us});
}

TEST(Pacing, ACoarseTimerKeepsTheRate) {
  Pacer pacer;
  Bytes sent;
  for (Instant now{}; now < Instant{10ms}; now += 100us) {
    for (; pacer.may_send(now); sent += Bytes{30'000}) pacer.on_sent(Bytes{30'000}, byte_per_ns, now, 100us);
  }
  EXPECT_NEAR(sent.count(), 10'000'000, 30'000);
}

}  // namespace
}  // namespace headway::cc
