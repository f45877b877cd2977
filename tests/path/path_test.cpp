// The path model against queueing theory and the binomial distribution.
#include "bench/path/path.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <memory>

#include "bench/path/options.hpp"

namespace headway::path {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using Kind = Fate::Kind;

constexpr Instant start{1s};
constexpr Offer full{.size = Bytes{1500}};  // 1 ms at 12 Mbit/s
constexpr Offer capable{.size = Bytes{1500}, .ecn_capable = true};
constexpr Offer bare_ack{.size = Bytes{40}, .has_data = false};

Model model_of(std::string_view text) {
  return Model{parse(text).forward};
}

std::vector<Kind> burst_of(std::size_t count, Model& model, const Offer& offer = full, Instant now = start) {
  std::vector<Kind> kinds(count);
  for (Kind& kind : kinds) kind = model.admit(offer, now).kind;
  return kinds;
}

// Four standard deviations of a share of `trials` independent events.
double margin(double share, double trials) {
  return 4 * std::sqrt(share * (1 - share) / trials);
}

TEST(Bottleneck, APacketTakesItsLengthOverTheRatePlusTheDelay) {
  Model model = model_of("rate 12Mbit/s delay 20ms");
  EXPECT_EQ(model.admit(full, start).arrival, start + 21ms);
  EXPECT_EQ(model.admit(full, start).arrival, start + 22ms);
  EXPECT_EQ(model.admit(full, start + 1s).arrival, start + 1021ms);  // an idle link saves nothing up
  EXPECT_EQ(model.counters().longest_wait, 1ms);
}

TEST(Bottleneck, RoundingDoesNotAddUp) {
  Model model = model_of("rate 100Gbit/s");  // 3.2 ns each
  burst_of(999, model, bare_ack);
  EXPECT_EQ(model.admit(bare_ack, start).arrival, start + 3200ns);
}

TEST(Bottleneck, WithNoRateNothingQueues) {
  Model model = model_of("queue 0 delay 5ms");
  burst_of(100, model);
  EXPECT_EQ(model.admit(full, start).arrival, start + 5ms);
}

TEST(Bottleneck, AQueueHoldsItsSizeBesideThePacketBeingSent) {
  for (const char* queue : {"queue 2", "queue 3000B", "queue 4499B", "queue 2ms"}) {
    Model model{parse(queue, parse("rate 12Mbit/s")).forward};
    EXPECT_THAT(burst_of(4, model), ElementsAre(Kind::passed, Kind::passed, Kind::passed, Kind::overflowed)) << queue;
    EXPECT_THAT(burst_of(2, model, full, start + 1ms), ElementsAre(Kind::passed, Kind::overflowed)) << queue;
    EXPECT_EQ(model.counters().overflowed, 2);
  }
}

TEST(Bottleneck, MarksWhereItWouldDropButAFullQueueDropsAll) {
  Model model = model_of("rate 12Mbit/s mark 1 queue 3");
  EXPECT_THAT(burst_of(3, model, capable), ElementsAre(Kind::passed, Kind::passed, Kind::marked));
  EXPECT_THAT(burst_of(1, model, full), ElementsAre(Kind::overflowed));
  EXPECT_THAT(burst_of(2, model, capable), ElementsAre(Kind::marked, Kind::overflowed));
  EXPECT_EQ(model.counters().marked, 2);
}

// Pollaczek and Khinchine: the mean wait in M/D/1 is load / (2 (1 - load)) service times.
TEST(Bottleneck, PoissonArrivalsWaitAsInAnMD1Queue) {
  Model model = model_of("rate 12Mbit/s");
  std::mt19937_64 random{1};
  std::exponential_distribution<double> gap{0.5};
  using Milliseconds = std::chrono::duration<double, std::milli>;
  Instant now = start;
  Milliseconds waited{};
  for (int i = 0; i < 100'000; ++i) {
    now += std::chrono::round<Duration>(Milliseconds{gap(random)});
    waited += model.admit(full, now).arrival - now - 1ms;
  }
  EXPECT_NEAR(waited.count() / 100'000, 0.5, 0.025);
}

TEST(Faults, LossHasItsShareAndItsRunsTheirMeanLength) {
  struct Case {
    const char* path;
    double run;
  };
  for (const Case each : {Case{"loss 10%", 1 / 0.9}, Case{"loss 10% burst 4", 4}}) {
    Model model = model_of(each.path);
    const std::vector<Kind> kinds = burst_of(100'000, model);
    double runs = 0;
    for (std::size_t i = 1; i < kinds.size(); ++i) runs += kinds[i] == Kind::lost && kinds[i - 1] != Kind::lost ? 1 : 0;
    const auto lost = static_cast<double>(model.counters().lost);
    EXPECT_NEAR(lost / 100'000, 0.1, margin(0.1, 100'000 / (2 * each.run - 1))) << each.path;
    EXPECT_NEAR(lost / runs, each.run, each.run * 0.07) << each.path;
  }
}

TEST(Faults, TotalLossLetsNothingThrough) {
  Model model = model_of("loss 100% burst 3");
  EXPECT_THAT(burst_of(100, model), testing::Each(Kind::lost));
}

TEST(Faults, LuckFollowsTheSeedAndNotTheTime) {
  Model model = model_of("loss 30% seed 7");
  const std::vector<Kind> first = burst_of(100, model);
  model.configure(parse("loss 30% seed 7 reorder 50% rate 1Mbit/s").forward);
  EXPECT_EQ(burst_of(100, model, full, start + 1s), first);
  model.configure(parse("loss 30% seed 8").forward);
  EXPECT_NE(burst_of(100, model, full, start + 9s), first);
}

TEST(Faults, AScriptCountsAllPacketsOrOnlyData) {
  Model all = model_of("drop 4,1-2");
  EXPECT_FALSE(all.admit(bare_ack, start).arrives());
  EXPECT_THAT(burst_of(4, all), ElementsAre(Kind::lost, Kind::passed, Kind::lost, Kind::passed));

  Model data = model_of("drop 4,1-2 affect data");
  EXPECT_TRUE(data.admit(bare_ack, start).arrives());
  EXPECT_THAT(burst_of(4, data), ElementsAre(Kind::lost, Kind::lost, Kind::passed, Kind::lost));
}

TEST(Path, DeliversInOrderAndNotBeforeTime) {
  Path<std::unique_ptr<int>> path{parse("delay 5ms drop 3").forward};
  for (int i = 1; i <= 6; ++i) path.send(std::make_unique<int>(i), full, start);
  EXPECT_EQ(path.next_arrival(), start + 5ms);
  EXPECT_FALSE(path.receive(start + 5ms - 1ns));
  std::vector<int> order;
  while (const auto arrival = path.receive(start + 5ms)) order.push_back(*arrival->packet);
  EXPECT_THAT(order, ElementsAre(1, 2, 4, 5, 6));
  EXPECT_EQ(path.next_arrival(), never);
}

TEST(Path, OthersPassAPacketThatIsHeldBack) {
  Path<int> path{parse("reorder 5% reorder-delay 3500us").forward};
  for (int i = 0; i < 10'000; ++i) path.send(i, full, start + i * 1ms);
  double overtaken = 0;
  int highest = 0;
  while (const auto arrival = path.receive(never)) {
    overtaken += arrival->packet < highest ? 1 : 0;
    EXPECT_LE(highest - arrival->packet, 3);
    highest = std::max(highest, arrival->packet);
  }
  EXPECT_NEAR(overtaken / 10'000, 0.05, margin(0.05, 10'000));
}

}  // namespace
}  // namespace headway::path
