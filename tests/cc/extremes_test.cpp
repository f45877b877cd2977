// Whatever the caller reports, from a byte to a gibibyte and from a nanosecond to minutes, the window stays in range.
// Under the sanitizers these also look for overflow.
#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <random>

#include "headway/cc/bbr.hpp"
#include "headway/cc/cubic.hpp"
#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

class Extremes : public testing::Test {
 protected:
  static constexpr unsigned seeds = 200;
  static constexpr int events = 500;

  void start(unsigned seed) {
    random.seed(seed);
    window = open_window(some_bytes(), Bytes{static_cast<std::uint32_t>(std::min<std::uint64_t>(some(17), 65'535))});
  }

  // From 1 to 2 to the power of `bits`, with each order of magnitude as likely as the next.
  std::uint64_t some(unsigned bits) {
    const std::uint64_t bound = std::uint64_t{2} << random() % bits;
    return 1 + random() % bound;
  }
  Bytes some_bytes() { return Bytes{static_cast<std::uint32_t>(some(30))}; }
  Duration some_time() { return Duration{static_cast<Duration::rep>(some(37))}; }
  bool one_in(unsigned n) { return random() % n == 0; }

  [[nodiscard]] bool in_range() const { return window.smss <= window.cwnd && window.cwnd <= max_window; }

  std::mt19937_64 random;
  Window window;
  Instant now;
};

TEST_F(Extremes, CubicKeepsItsWindowInRangeAndNoAdvanceLowersIt) {
  for (unsigned seed = 0; seed < seeds; ++seed) {
    start(seed);
    Cubic cubic{{.first_abc_limit = hystart_limit(one_in(2))}};
    for (int i = 0; i < events; ++i) {
      now += some_time();
      if (one_in(50)) cubic.on_congestion(window, some_bytes(), static_cast<Congestion>(random() % 3));
      if (one_in(200)) cubic.on_timeout(window, some_bytes(), static_cast<Timeout>(random() % 3));
      const Bytes before = window.cwnd;
      const AckKind kind = one_in(30) ? static_cast<AckKind>(random() % 6) : AckKind::advance;
      cubic.on_ack(window, {kind, some_bytes(), some_bytes()}, {now, some_time(), some_time()});
      ASSERT_TRUE(in_range() && (kind != AckKind::advance || window.cwnd >= before)) << seed << ": " << window;
    }
  }
}

class BbrExtremes : public Extremes {
 protected:
  struct Sent {
    Bbr::Loss run;
    Instant at;
  };

  void send(Bbr& bbr) {
    const Bytes size = std::min(some_bytes(), max_window - inflight);
    if (size == Bytes{}) return;
    sent.push_back({{bbr.on_send(window, size, inflight, now), some_bytes().count(), size}, now});
    inflight += size;
  }

  void settle_oldest(Bbr& bbr) {
    const auto [run, at] = sent.front();
    sent.pop_front();
    inflight -= run.size;
    if (one_in(10)) return bbr.on_lost(window, run, now);
    bbr.on_delivered(run.record, at, run.size, now);
    bbr.on_ack(window, inflight, now - at, now);
  }

  void disturb(Bbr& bbr) {
    if (one_in(30)) bbr.on_nothing_to_send(window, inflight);
    if (one_in(30)) bbr.on_duplicate_ack(window, now);
    if (one_in(30)) bbr.on_recovery_start(window);
    if (one_in(10)) bbr.on_recovery_end(window);
    if (one_in(100)) bbr.on_timeout(window, inflight);
    if (one_in(100)) bbr.on_ecn(window, inflight, now);
    if (one_in(100)) bbr.undo(window);
  }

  std::deque<Sent> sent;
  Bytes inflight;
};

TEST_F(BbrExtremes, KeepsItsWindowInRangeAndNeverStopsSending) {
  for (unsigned seed = 0; seed < seeds; ++seed) {
    start(seed);
    Bbr bbr{window, {.srtt = some_time(), .seed = seed, .selective_acks = one_in(2)}, now};
    for (int i = 0; i < events || !sent.empty(); ++i) {
      now += some_time();
      if (i < events && one_in(2)) send(bbr);
      if (!sent.empty() && one_in(2)) settle_oldest(bbr);
      disturb(bbr);
      ASSERT_TRUE(in_range() && bbr.pace().quantum >= 2 * window.smss) << seed << ": " << window;
      ASSERT_GE(bbr.pace().rate.bits_per_second(), 1200) << seed;
    }
  }
}

}  // namespace
}  // namespace headway::cc
