#include <gtest/gtest.h>

#include <deque>

#include "headway/cc/cubic.hpp"
#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using namespace std::chrono_literals;

// CUBIC's first slow start through an endless queue, with an ACK for each segment.
class FillingPath : public testing::Test {
 protected:
  static constexpr Bytes segment{1000};

  void run_until(Instant end) {
    while (now < end && HyStart::governs(window)) {
      while (flight() + segment <= window.cwnd) {
        idle_at = std::max(idle_at, now) + service;
        under_way.push_back({now, idle_at + delay});
      }
      const Sent sent = under_way.front();
      under_way.pop_front();
      now = sent.acked_at;
      const Ack ack{.acked = segment, .flight_size = flight()};
      cubic.on_ack(window, ack, {.now = now, .rtt = now - sent.at});
      if (HyStart::governs(plain_window)) plain.on_ack(plain_window, ack, now - sent.at);
    }
  }

  [[nodiscard]] Bytes flight() const { return static_cast<std::uint32_t>(under_way.size()) * segment; }

  struct Sent {
    Instant at;
    Instant acked_at;
  };
  std::deque<Sent> under_way;
  Duration service = 250us;
  Duration delay = 200ms;  // with `service`, a BDP of 800 segments
  Instant now;
  Instant idle_at;

  Window window = open_window(10 * segment, segment);
  Cubic cubic;
  Window plain_window = window;  // what HyStart++ alone makes of the same ACKs
  HyStart plain;
};

// RttThresh is 16 ms here, or 64 segments. The window is to hold the BDP and twice that. It may grow as much again on
// the ACKs of segments that went before the queue had built, and has crept for under two rounds since.
TEST_F(FillingPath, DoublingEndsWithAShortQueue) {
  run_until(Instant{1900ms});
  EXPECT_GE(window.cwnd / segment, 800 + 2 * 64);
  EXPECT_LE(window.cwnd / segment, (800 + 4 * 64) * 1.1);
}

// Twenty rounds at 5% multiply the window by at least 2.65, and the five of CSS by 3.05.
TEST_F(FillingPath, TheCreepEndsBelowWhereHyStartAloneWould) {
  run_until(Instant{60s});
  EXPECT_EQ(window.ssthresh, window.cwnd);
  EXPECT_GE(window.cwnd / segment, 2.65 * (800 + 2 * 64));
  EXPECT_LE(window.cwnd / segment, 3.05 * (800 + 4 * 64));
  EXPECT_LT(window.ssthresh, plain_window.ssthresh);
}

TEST_F(FillingPath, GrowthResumesIfThePathGetsFaster) {
  run_until(Instant{2s});
  ASSERT_LT(window.cwnd / segment, 2 * 800);
  service /= 4;
  run_until(Instant{10s});
  EXPECT_GE(window.cwnd / segment, 4 * 800);
}

TEST_F(FillingPath, ALongerRouteIsLeftToHyStart) {
  service = 1us;
  run_until(Instant{800ms});
  delay = 400ms;
  run_until(Instant{10s});
  EXPECT_LT(window.ssthresh, max_window);
  EXPECT_EQ(window.ssthresh, plain_window.ssthresh);
}

}  // namespace
}  // namespace headway::cc
