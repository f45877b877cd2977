// Most of these are the draft's "BBR Example Test Cases". Unless a test says otherwise, the path carries a segment each
// millisecond and its round trip is 51 ms, so the BDP is 51 segments.
#include "headway/cc/bbr.hpp"

#include <gmock/gmock.h>

#include <algorithm>

#include "tests/cc/bottleneck.hpp"
#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using namespace std::chrono_literals;
using enum Bbr::State;

double ratio(Rate a, Rate b) {
  return static_cast<double>(a.bits_per_second()) / static_cast<double>(b.bits_per_second());
}

class BbrFlow : public testing::Test, protected Bottleneck {
 protected:
  BbrFlow() : Bottleneck({}) {}

  [[nodiscard]] double pacing_gain() const { return ratio(bbr.pace().rate, bbr.bw()) / 0.99; }
  [[nodiscard]] double cwnd() const { return window.cwnd.count() / 1000.0; }

  void pause(Duration time) {
    next_write = now + time;
    run(time - 1ns);
  }
};

TEST_F(BbrFlow, StartsAtTheInitialWindowOverTheRoundTripAndDoublesEachRound) {
  EXPECT_NEAR(ratio(bbr.pace().rate, Rate::of(Bytes{10'000}, 51ms)), 2.77, 0.001);
  EXPECT_EQ(bbr.pace().quantum, Bytes{10'000});
  path.bits_per_second *= 100;
  ASSERT_TRUE(run_until([&] { return bbr.round_count() == 6; }));
  const Rate sixth = bbr.max_bw();
  ASSERT_TRUE(run_until([&] { return bbr.round_count() == 8; }));
  EXPECT_NEAR(ratio(bbr.max_bw(), sixth), 4, 0.4);
}

TEST_F(BbrFlow, WithNoHandshakeSampleTheFirstAckSetsThePace) {
  bbr = Bbr{window, {}, now};
  EXPECT_NEAR(ratio(bbr.pace().rate, Rate::of(Bytes{10'000}, 1ms)), 2.77, 0.001);
  run(52ms);
  EXPECT_NEAR(ratio(bbr.pace().rate, Rate::of(Bytes{10'000}, 51ms)), 2.77, 0.001);
}

TEST_F(BbrFlow, LeavesStartupThreeRoundsIntoAPlateauAndDrains) {
  ASSERT_TRUE(run_until([&] { return ratio(bbr.max_bw(), rate()) > 0.8; }));
  const std::uint32_t plateau = bbr.round_count();
  ASSERT_TRUE(reach(drain));
  EXPECT_THAT(bbr.round_count() - plateau, testing::AnyOf(3, 4));
  EXPECT_NEAR(ratio(bbr.max_bw(), rate()), 1, 0.02);
  EXPECT_NEAR(pacing_gain(), 0.5, 0.001);
  ASSERT_TRUE(reach(cruise));
  EXPECT_LE(inflight, Bytes{51'000});
}

TEST_F(BbrFlow, LeavesDrainAfterThreeRoundsThoughTheQueueStays) {
  ASSERT_TRUE(run_until([&] { return ratio(bbr.max_bw(), rate()) > 0.98; }));
  path.bits_per_second /= 3;
  ASSERT_TRUE(reach(drain));
  const std::uint32_t start = bbr.round_count();
  ASSERT_TRUE(reach(down));
  EXPECT_EQ(bbr.round_count(), start + 4);
  EXPECT_GT(inflight, Bytes{52'000});
}

TEST_F(BbrFlow, CyclesThroughProbeBwWithTheDraftsGains) {
  for (const auto& [state, gain] : {std::pair{cruise, 1.0}, {refill, 1.0}, {up, 1.25}, {down, 0.9}, {cruise, 1.0}}) {
    ASSERT_TRUE(reach(state));
    EXPECT_NEAR(pacing_gain(), gain, 0.001);
  }
  EXPECT_THAT(states, testing::ElementsAre(startup, drain, cruise, refill, up, down, cruise));
  EXPECT_NEAR(cwnd(), 2 * 51, 3);
  EXPECT_GT(utilization(10s), 0.95);
}

TEST(BbrProbes, ComeTwoToThreeSecondsApartAsTheSeedDecides) {
  const auto wait = [](std::uint64_t seed) {
    Bottleneck flow{{.delay = 100ms}, seed};
    flow.reach(cruise);
    const Instant start = flow.now;
    flow.reach(refill);
    return flow.now - start;
  };
  const std::vector<Duration> waits{wait(1), wait(2), wait(3)};
  EXPECT_THAT(waits, testing::Each(testing::AllOf(testing::Ge(2s), testing::Le(3002ms))));
  EXPECT_NE(waits[0], waits[1]);
  EXPECT_EQ(waits[0], wait(1));
}

TEST(BbrProbes, ComeAsOftenAsRenoWouldRefillAShortPath) {
  Bottleneck flow{{.delay = 19500us}};  // 20 segments
  ASSERT_TRUE(flow.reach(cruise));
  const std::uint32_t start = flow.bbr.round_count();
  ASSERT_TRUE(flow.reach(refill));
  EXPECT_NEAR(flow.bbr.round_count() - start, 19.5, 0.5);
}

TEST_F(BbrFlow, HalvesTheFlightFor200MillisecondsEveryFiveSeconds) {
  ASSERT_TRUE(reach(probe_rtt));
  const Instant start = now;
  EXPECT_NEAR(static_cast<double>(start.time_since_epoch() / 1ms), 5000, 2);
  EXPECT_NEAR(cwnd(), 25.5, 0.5);
  ASSERT_TRUE(reach(cruise));
  EXPECT_GE(now - start, 200ms);
  EXPECT_LE(now - start, 300ms);
  EXPECT_GT(cwnd(), 100);
}

TEST_F(BbrFlow, LearnsALongerPathWithinTheFiltersTenSeconds) {
  run(1s);
  path.delay = 80ms;
  run(8s);
  EXPECT_LE(bbr.min_rtt(), 51ms);
  run(2s);
  EXPECT_GE(bbr.min_rtt(), 80ms);
}

TEST_F(BbrFlow, AfterIdleItKeepsCwndPacesAtBwAndSkipsProbeRtt) {
  ASSERT_TRUE(reach(up));
  pause(6s);
  const Bytes before = window.cwnd;
  run(1ms);
  EXPECT_EQ(window.cwnd, before);
  EXPECT_NEAR(pacing_gain(), 1, 0.001);
  run(1s);
  EXPECT_THAT(states, testing::Not(testing::Contains(probe_rtt)));
}

TEST_F(BbrFlow, AnApplicationLimitedFlowStaysInStartupEvenAcrossProbeRtt) {
  write_interval = 10ms;
  run(6s);
  EXPECT_THAT(states, testing::ElementsAre(startup, probe_rtt, startup));
}

TEST_F(BbrFlow, ApplicationLimitedSamplesDoNotLowerTheEstimate) {
  ASSERT_TRUE(reach(refill));
  write_interval = 10ms;
  ASSERT_TRUE(reach(up));
  run(15s);
  EXPECT_NEAR(ratio(bbr.max_bw(), rate()), 1, 0.02);
}

TEST_F(BbrFlow, HeavyLossEndsStartupEvenIfApplicationLimited) {
  path.bits_per_second *= 10;
  write_interval = 1ms;
  run(1s);
  drop_every = 15;  // under six ranges in a round
  run(1s);
  EXPECT_EQ(bbr.state(), startup);
  drop_every = 5;
  run(200ms);
  EXPECT_NE(bbr.state(), startup);
  EXPECT_NEAR(bbr.inflight_longterm().count(), 50'000, 2000);

  bbr.undo(window);
  EXPECT_EQ(bbr.state(), startup);
  EXPECT_EQ(bbr.inflight_longterm(), max_window);
}

TEST(BbrWithoutSack, OneLossEndsStartup) {
  Bottleneck flow{{}, 1, false};
  flow.drop_every = 25;
  ASSERT_TRUE(flow.run_until([&] { return flow.lost > 0; }));
  EXPECT_NE(flow.bbr.state(), startup);
}

TEST_F(BbrFlow, AShortResponseWithALateAckDoesNotSetThePace) {
  const auto fetch = [&](Bytes size, Duration time, std::optional<Duration> rtt) {
    bbr.on_nothing_to_send(window, Bytes{});
    bbr.on_delivered(bbr.on_send(window, size, Bytes{}, now), now, size, now + time);
    bbr.on_ack(window, Bytes{}, rtt, now += time);
  };
  fetch(Bytes{300}, 500ms, 500ms);
  bbr.on_ecn(window, Bytes{}, now);
  fetch(Bytes{1000}, 60ms, std::nullopt);
  EXPECT_EQ(bbr.max_bw(), Rate::of(Bytes{1000}, 60ms));
  EXPECT_NEAR(ratio(bbr.pace().rate, Rate::of(Bytes{4000}, 51ms)), 1, 0.001);
}

TEST_F(BbrFlow, LossEndsAProbeAndCruisingLeavesHeadroom) {
  ASSERT_TRUE(reach(cruise));
  path.queue = 10ms;
  ASSERT_TRUE(reach(up));
  ASSERT_TRUE(reach(down));
  const double longterm = bbr.inflight_longterm().count() / 1000.0;
  EXPECT_NEAR(longterm, 51 + 10, 8);
  ASSERT_TRUE(reach(cruise));
  EXPECT_LE(cwnd(), 0.85 * longterm + 0.001);
  EXPECT_GT(utilization(10s), 0.85);
  EXPECT_LT(lost, delivered / 100);
}

TEST_F(BbrFlow, TheProbeAfterALossyOneStopsAtTheBoundAndThenTriesAgainAtOnce) {
  ASSERT_TRUE(reach(cruise));
  path.queue = 10ms;
  ASSERT_TRUE(run_until([&] { return bbr.state() == down; }));
  path.queue = 1s;
  ASSERT_TRUE(reach(up));
  const Bytes bound = bbr.inflight_longterm();
  ASSERT_TRUE(reach(down));
  EXPECT_EQ(bbr.inflight_longterm(), bound);
  EXPECT_TRUE(run_until([&] { return bbr.state() == refill; }, 100ms));
  ASSERT_TRUE(reach(down));
  EXPECT_GT(bbr.inflight_longterm(), bound + Bytes{10'000});
}

TEST_F(BbrFlow, UndoResumesAProbeThatSeveralLossesEnded) {
  ASSERT_TRUE(reach(up));
  drop_every = 3;
  ASSERT_TRUE(reach(down));
  run(20ms);
  bbr.undo(window);
  EXPECT_EQ(bbr.state(), refill);
  EXPECT_EQ(bbr.inflight_longterm(), max_window);
}

TEST_F(BbrFlow, ALossThatATailProbeRepairedLowersTheShortTermBound) {
  ASSERT_TRUE(reach(cruise));
  run(200ms);
  const Bytes before = window.cwnd;
  bbr.on_repaired_loss(window);
  run(60ms);
  EXPECT_NEAR(bbr.inflight_shortterm().count(), 0.7 * before.count(), 1000);
}

TEST_F(BbrFlow, ATimeoutLetsOneSegmentGoAndItsEndRestoresCwnd) {
  ASSERT_TRUE(reach(cruise));
  const Bytes before = window.cwnd;
  for (int i = 0; i < 2; ++i) bbr.on_timeout(window, Bytes{});
  EXPECT_EQ(cwnd(), 1);
  bbr.on_recovery_end(window);
  EXPECT_EQ(window.cwnd, before);
}

TEST_F(BbrFlow, ATimeoutInProbeRttIsNoIdleRestart) {
  ASSERT_TRUE(reach(probe_rtt));
  run(150ms);
  bbr.on_timeout(window, Bytes{});
  const SendRecord resent = bbr.on_send(window, path.smss, Bytes{}, now + 1s);
  EXPECT_EQ(cwnd(), 1);
  bbr.on_delivered(resent, now + 1s, path.smss, now + 1051ms);
  bbr.on_ack(window, Bytes{}, std::nullopt, now + 1051ms);
  EXPECT_EQ(bbr.state(), cruise);
  EXPECT_EQ(cwnd(), 4);
}

TEST_F(BbrFlow, FindsTenTimesTheBandwidth) {
  path.queue = 10ms;
  run(3s);
  ASSERT_LT(bbr.inflight_longterm(), max_window);
  path.bits_per_second *= 10;
  EXPECT_TRUE(run_until([&] { return ratio(bbr.max_bw(), rate()) > 0.98; }, 5s));
}

TEST_F(BbrFlow, YieldsToATenthOfTheBandwidth) {
  ASSERT_TRUE(reach(cruise));
  path.queue = 100ms;
  path.bits_per_second /= 10;
  EXPECT_TRUE(run_until([&] { return ratio(bbr.bw(), rate()) < 1.1; }, 5s));
  EXPECT_TRUE(run_until([&] { return ratio(bbr.max_bw(), rate()) < 1.1; }, 10s));
}

TEST_F(BbrFlow, KeepsALinkWithAggregatedAcksFull) {
  path.ack_slot = 80ms;
  run(2s);
  EXPECT_GT(bbr.extra_acked(), Bytes{60'000});
  EXPECT_GT(utilization(2s), 0.95);
}

TEST_F(BbrFlow, AMarkEndsStartupAndEachOneLowersTheFlightForGood) {
  run(300ms);
  const Bytes before = inflight;
  bbr.on_ecn(window, inflight, now);
  EXPECT_EQ(bbr.state(), drain);
  EXPECT_LE(window.cwnd.count(), 0.85 * before.count());
  for (int i = 0; i < 20; ++i) bbr.on_ecn(window, window.cwnd, now);
  bbr.undo(window);
  run(2ms);
  EXPECT_EQ(cwnd(), 4);
}

TEST(BbrRange, FillsPathsFromAModemTo400Gigabits) {
  const std::vector<std::pair<Bottleneck::Path, Duration>> cases{
      {{.bits_per_second = 9600, .delay = 100ms, .smss = Bytes{536}}, 300s},  // a BDP of about one segment
      {{.bits_per_second = 64'000, .delay = 3s, .smss = Bytes{536}}, 100s},
      {{.bits_per_second = 400'000'000'000, .delay = 1us, .smss = Bytes{9000}}, 300us},
      {{.bits_per_second = 400'000'000'000, .delay = 10ms, .smss = Bytes{9000}, .packet = Bytes{9'000'000}}, 500ms},
  };
  for (const auto& [path, time] : cases) {
    Bottleneck flow{path};
    flow.run(time);
    EXPECT_NEAR(ratio(flow.bbr.max_bw(), flow.rate()), 1, 0.02) << path.delay.count();
    EXPECT_GT(flow.utilization(time), 0.6) << path.delay.count();
  }
}

TEST(BbrRange, ABdpBeyondTheLargestWindowStopsThere) {
  Bottleneck flow{{.bits_per_second = 400'000'000'000, .delay = 200ms, .packet = Bytes{50'000'000}}};
  Bytes largest;
  flow.run_until([&] { return (largest = std::max(largest, flow.window.cwnd)) > max_window; });
  EXPECT_EQ(largest, max_window);
}

}  // namespace
}  // namespace headway::cc
