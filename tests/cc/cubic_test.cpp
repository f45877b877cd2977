#include "headway/cc/cubic.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using namespace std::chrono_literals;

class CubicFlow : public testing::Test {
 protected:
  static constexpr Bytes segment{1000};

  void ack(AckKind kind, Bytes acked, Bytes flight = {}) {
    cubic.on_ack(window, {.kind = kind, .acked = acked, .flight_size = flight}, {.now = now, .srtt = rtt, .rtt = rtt});
  }

  // A round trip in which the whole window is acknowledged, in equal parts.
  void round(AckKind kind = AckKind::advance, std::uint32_t acks = 10) {
    const Bytes part = window.cwnd / acks;
    for (std::uint32_t left = acks; left-- > 0;) {
      now += rtt / acks;
      ack(kind, part, left * part);
    }
  }

  void run(Duration time, AckKind kind = AckKind::advance) {
    for (const Instant end = now + time; now < end;) round(kind);
  }

  void lose() { cubic.on_congestion(window, window.cwnd, Congestion::loss); }
  void lose_at(std::uint32_t segments) {
    window.cwnd = segments * segment;
    lose();
  }

  // RFC 9438 §5: the average window when one packet in `period` is lost. It takes hundreds of cycles to settle from
  // afar, so the first loss comes a tenth above the `expected` average.
  double response(Duration round_trip, double period, double expected) {
    rtt = round_trip;
    cubic = Cubic{{.fast_convergence = false}};
    lose_at(static_cast<std::uint32_t>(expected * 1.1));
    constexpr int cycles = 20;
    double packets = 0;
    int acks = 0;
    for (int cycle = 1; cycle <= cycles; ++cycle, lose()) {
      for (; packets < cycle * period; ++acks) {
        packets += cwnd() / 4;
        now += rtt / 4;
        ack(AckKind::advance, window.cwnd / 4);
      }
    }
    return packets / (acks / 4.0);
  }

  [[nodiscard]] double cwnd() const { return window.cwnd.count() / 1000.0; }

  Window window = open_window(10 * segment, segment);
  Cubic cubic;
  Instant now;
  Duration rtt = 100ms;
};

// RFC 9438 §5.1, tables 1 and 2, C = 0.4. They take the larger of two averages, and a flow takes the larger of two
// windows at each moment, so where the two are close it does a little better.
TEST_F(CubicFlow, FollowsTheResponseFunction) {
  struct Row {
    Duration rtt;
    double period;
    double average;
  };
  for (const Row& row :
       {Row{100ms, 1e2, 12}, Row{100ms, 1e3, 38}, Row{100ms, 1e4, 187}, Row{100ms, 1e5, 1054}, Row{100ms, 1e6, 5926},
        Row{100ms, 1e7, 33'325}, Row{100ms, 1e8, 187'400}, Row{10ms, 1e2, 12}, Row{10ms, 1e3, 38}, Row{10ms, 1e4, 120},
        Row{10ms, 1e5, 379}, Row{10ms, 1e6, 1200}, Row{10ms, 1e7, 5926}, Row{10ms, 1e8, 33'325}}) {
    EXPECT_NEAR(response(row.rtt, row.period, row.average) / row.average, 1.025, 0.03) << row.average;
  }
}

// §4.2. From 1000 segments to 700, K is the cube root of 300 / 0.4: 9.09 s.
TEST_F(CubicFlow, ClimbsToTheOldWindowAndThenAwayFromIt) {
  lose_at(1000);
  EXPECT_EQ(window.cwnd, 700 * segment);
  EXPECT_EQ(window.ssthresh, 700 * segment);
  run(4100ms);
  EXPECT_NEAR(cwnd(), 1000 - 0.4 * 125, 1.5);
  run(5s);
  EXPECT_NEAR(cwnd(), 1000, 0.1);
  run(5s);
  EXPECT_NEAR(cwnd(), 1000 + 0.4 * 125, 1.5);
}

// §4.3: 9/17 of a segment a round up to the old window, and then a whole one.
TEST_F(CubicFlow, KeepsUpWithRenoOnAShortPath) {
  rtt = 1ms;
  lose_at(90);
  run(51ms);
  EXPECT_NEAR(cwnd(), 90, 0.2);
  run(20ms);
  EXPECT_NEAR(cwnd(), 110, 0.5);
}

TEST_F(CubicFlow, GrowsByAtMostHalfInARound) {
  lose_at(10);
  round();
  now += 1h;
  const double before = cwnd();
  ack(AckKind::advance, max_window);
  EXPECT_NEAR(cwnd(), 1.5 * before, 0.002);
  run(10s);
  EXPECT_EQ(window.cwnd, max_window);
}

TEST_F(CubicFlow, DividedAcksGainNothingAndLoseNothing) {
  lose_at(1000);
  run(8s);
  const Window start = window;
  const Cubic curve = cubic;
  const Instant then = now;
  round(AckKind::advance, 100);
  const double whole = cwnd();
  window = start;
  cubic = curve;
  now = then;
  round(AckKind::advance, 10'000);
  EXPECT_NEAR(cwnd(), whole, 0.01);
}

// §4.7: W_max becomes 0.85 of 700, and K the cube root of (595 - 490) / 0.4: 6.4 s.
TEST_F(CubicFlow, ALossBelowTheOldWindowLowersThePlateau) {
  lose_at(1000);
  lose();
  run(6400ms);
  EXPECT_NEAR(cwnd(), 595, 0.1);
}

// §4.2 and §5.8.
TEST_F(CubicFlow, TimeStandsStillWhileTheWindowIsUnusedOrIdle) {
  lose_at(1000);
  run(4100ms);
  const Bytes before = window.cwnd;
  run(20s, AckKind::advance_unused);
  EXPECT_EQ(window.cwnd, before);
  now += 1min;
  cubic.on_flight_start(now);
  run(5s);
  EXPECT_NEAR(cwnd(), 1000, 0.1);
}

TEST_F(CubicFlow, ARestartWindowDoesNotLeapBackToTheRenoEstimate) {
  rtt = 1ms;
  lose_at(10);
  run(100ms);
  cubic.on_restart(window, 10 * segment);
  round();
  EXPECT_NEAR(cwnd(), 11, 0.1);
}

// §4.8.
TEST_F(CubicFlow, ATimeoutSlowStartsToBetaAndStartsOnThePlateau) {
  window.cwnd = 1000 * segment;
  cubic.on_timeout(window, window.cwnd, Timeout::first);
  cubic.on_timeout(window, segment, Timeout::repeated);
  EXPECT_EQ(window.cwnd, segment);
  EXPECT_EQ(window.ssthresh, 700 * segment);
  for (int i = 0; i < 699; ++i) ack(AckKind::advance, 2 * segment);
  EXPECT_EQ(window.cwnd, 700 * segment);
  run(10s);
  EXPECT_NEAR(cwnd(), 700 + 0.4 * 1000, 5);
}

// §4.6, figure 5.
TEST_F(CubicFlow, ReducesFromTheFlightDownToTwoSegmentsOrOneForMarks) {
  cubic.on_congestion(window, 5 * segment, Congestion::loss);
  EXPECT_EQ(window.cwnd, Bytes{3500});
  cubic.on_congestion(window, 5 * segment, Congestion::loss_during_repair);
  EXPECT_EQ(window.ssthresh, Bytes{2450});
  lose();
  EXPECT_EQ(window.cwnd, 2 * segment);
  for (int i = 0; i < 2; ++i) cubic.on_congestion(window, window.cwnd, Congestion::ecn);
  EXPECT_EQ(window.cwnd, segment);
  EXPECT_EQ(window.ssthresh, 2 * segment);
}

// RFC 5681 §3.2 and RFC 6582 §3.2.
TEST_F(CubicFlow, WithoutSackItInflatesAndDeflatesAsNewRenoDoes) {
  cubic.on_ack(window, {.kind = AckKind::third_duplicate, .flight_size = 12 * segment, .limited_transmit = 2 * segment},
               {});
  EXPECT_EQ(window.cwnd, (7 + 3) * segment);
  for (int i = 0; i < 100; ++i) ack(AckKind::later_duplicate, {});
  EXPECT_EQ(window.cwnd, (7 + 12) * segment);
  ack(AckKind::partial, 4 * segment);
  EXPECT_EQ(window.cwnd, 16 * segment);
  ack(AckKind::full, 8 * segment);
  EXPECT_EQ(window.cwnd, 7 * segment);
}

// §4.9.2.
TEST_F(CubicFlow, UndoReturnsToTheOldCurve) {
  lose_at(1000);
  run(4100ms);
  const Window before = window;
  const Cubic curve = cubic;
  lose();
  round();
  cubic.undo(window, before, curve);
  EXPECT_EQ(window, before);
  run(5s);
  EXPECT_NEAR(cwnd(), 1000, 0.1);
}

TEST_F(CubicFlow, ALateUndoChangesNothing) {
  const Window before = window;
  const Cubic curve = cubic;
  lose();
  run(2s);
  const Window grown = window;
  cubic.undo(window, before, curve);
  EXPECT_EQ(window, grown);
}

// RFC 9406.
class FirstSlowStart : public CubicFlow {
 protected:
  // Ten ACKs of a segment each. Returns the growth in segments.
  double round_at(Duration round_trip, std::uint32_t acks = 10) {
    const double before = cwnd();
    rtt = round_trip;
    for (std::uint32_t left = acks; left-- > 0;) ack(AckKind::advance, segment, left * segment);
    return cwnd() - before;
  }
};

TEST_F(FirstSlowStart, AnAckAddsUpToLSegments) {
  ack(AckKind::advance, 9 * segment);
  EXPECT_EQ(cwnd(), 18);
  cubic = Cubic{{.first_abc_limit = hystart_limit(true)}};
  ack(AckKind::advance, 18 * segment);
  EXPECT_EQ(cwnd(), 36);
  cubic = Cubic{{.first_abc_limit = 2}};
  ack(AckKind::advance, 18 * segment);
  ack(AckKind::advance_unused, segment);
  EXPECT_EQ(cwnd(), 38);
}

TEST_F(FirstSlowStart, TheThresholdIsAnEighthOfTheRoundTripFrom4To16Milliseconds) {
  for (const auto& [base, threshold] : {std::pair{8ms, 4ms}, {80ms, 10ms}, {400ms, 16ms}}) {
    for (const Duration short_by : {1us, 0us}) {
      cubic = Cubic{};
      round_at(base);
      round_at(base + threshold - short_by);
      EXPECT_EQ(cubic.hystart().conservative(), short_by == 0us);
    }
  }
}

TEST_F(FirstSlowStart, SevenSamplesAreTooFew) {
  round_at(100ms);
  round_at(200ms, 7);
  EXPECT_FALSE(cubic.hystart().conservative());
}

TEST_F(FirstSlowStart, FiveConservativeRoundsEndIt) {
  round_at(100ms);
  EXPECT_EQ(round_at(120ms), 8 + 2 / 4.0);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(round_at(120ms), 10 / 4.0);
  EXPECT_EQ(window.ssthresh, max_window);
  EXPECT_NEAR(round_at(120ms), 9 / 38.5, 0.01);  // RFC 9438 §4.10: avoidance, at Reno's slope
  EXPECT_EQ(window.ssthresh, Bytes{38'500});
}

TEST_F(FirstSlowStart, AShorterRoundTripResumesIt) {
  round_at(100ms);
  round_at(120ms);
  EXPECT_EQ(round_at(119ms), 8 / 4.0 + 2);
  EXPECT_EQ(round_at(119ms), 10);
}

TEST_F(FirstSlowStart, UndoResumesIt) {
  const Window before = window;
  const Cubic curve = cubic;
  cubic.on_timeout(window, window.cwnd, Timeout::first);
  cubic.undo(window, before, curve);
  ack(AckKind::advance, 5 * segment);
  EXPECT_EQ(cwnd(), 15);
}

}  // namespace
}  // namespace headway::cc
