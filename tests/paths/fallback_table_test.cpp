// The shared table by itself: its rule, its odds, its bounds and its threads.
#include "engine/tcp/fallback_table.hpp"

#include <gtest/gtest.h>

#include <barrier>
#include <random>
#include <thread>

namespace headway::tcp {
namespace {

using namespace std::chrono_literals;
using Effect = FallbackTable::Effect;
using enum FlightOutcome;

// A host in the nth /24 of 198.18.0.0/15.
wire::IpAddress host_in(std::size_t network) {
  return wire::IpAddress::v4(std::array<std::uint8_t, 4>{198, static_cast<std::uint8_t>(18 + (network >> 8U)),
                                                         static_cast<std::uint8_t>(network), 7});
}

class FallbackRule : public testing::Test {
 protected:
  static constexpr std::size_t workers = 16;

  Effect report(FlightOutcome outcome, Instant began, std::size_t network = 0, std::size_t worker = 0) {
    return table->record(worker, {.client = host_in(network), .began = began, .outcome = outcome}, now, 10min);
  }
  // One after another, on each worker in turn. Returns the effect of the last.
  Effect flights(unsigned count, FlightOutcome outcome, std::size_t network = 0) {
    Effect effect = Effect::none;
    for (; count > 0; --count) effect = report(outcome, now += 1ms, network, ++turn_ % workers);
    return effect;
  }
  void resize(std::size_t capacity) {
    table = std::make_unique<FallbackTable>(Secrets::from_seed(1), workers, capacity);
  }
  [[nodiscard]] bool applies(std::size_t network = 0) const { return table->applies_to(host_in(network), now); }

  // Ten segments, each lost with a chance of 3%.
  FlightOutcome random_flight() {
    bool any = false;
    for (int segment = 0; segment < 10; ++segment) any = random() % 100 < 3 || any;
    return any ? lost : clean;
  }

  void SetUp() override { resize(1024); }

  std::unique_ptr<FallbackTable> table;
  Instant now;
  std::mt19937 random{1};  // NOLINT(cert-msc*): a failure must replay

 private:
  std::size_t turn_ = 0;
};

TEST_F(FallbackRule, TenInARowTriggerItWhateverWentBefore) {
  flights(5000, clean);
  EXPECT_EQ(flights(9, lost), Effect::none);
  flights(1, clean);
  EXPECT_EQ(flights(9, lost), Effect::none);
  EXPECT_FALSE(applies());
  EXPECT_EQ(flights(1, lost), Effect::fell_back);
  EXPECT_TRUE(applies());
}

TEST_F(FallbackRule, AgreesWithACountOfTheRun) {
  unsigned run = 0;
  unsigned triggered = 0;
  for (int i = 0; i < 20'000; ++i) {
    const bool harmed = random() % 10 < 7;
    run = harmed ? run + 1 : 0;
    ASSERT_EQ(flights(1, harmed ? lost : clean) == Effect::fell_back, run == 10) << i;
    if (run < 10) continue;
    ++triggered;
    run = 0;
    now += 10min;
  }
  // A run of ten takes (1 - p^10) / ((1 - p) p^10) flights on average: 115.
  EXPECT_NEAR(triggered, 20'000.0 / 115, 40);
}

TEST_F(FallbackRule, ThreePercentRandomLossDoesNotTriggerIt) {
  for (int i = 0; i < 10'000; ++i) ASSERT_EQ(flights(1, random_flight()), Effect::none) << i;
}

// Chance alone brings ten in a row once in 870,000 flights: 2.3 times here, and over 8 times for one seed in 1500.
TEST_F(FallbackRule, FalseAlarmsAreAboutOneInAMillion) {
  unsigned alarms = 0;
  for (int i = 0; i < 2'000'000; ++i) {
    if (flights(1, random() % 10'000 < 2626 ? lost : clean) != Effect::fell_back) continue;
    ++alarms;
    now += 10min;
  }
  EXPECT_LE(alarms, 8U);
}

// Of each wave, about fifty wait for a timeout, and then report one after the other.
TEST_F(FallbackRule, NorDoesItWhenTheLossesAreReportedTogether) {
  for (std::size_t wave = 0; wave < 150; ++wave) {
    std::vector<Instant> late;
    for (std::size_t i = 0; i < 200; ++i) {
      now += 10us;
      if (random_flight() == lost) {
        late.push_back(now);
      } else {
        report(clean, now, wave, 1 + (i % (workers - 1)));
      }
    }
    now += 1s;
    ASSERT_GE(late.size(), 10U);
    for (const Instant began : late) ASSERT_EQ(report(lost, began, wave), Effect::none) << wave;
  }
}

TEST_F(FallbackRule, TenAtOnceTriggerItInAnyOrderOfReport) {
  now += 1s;
  for (const int millisecond : {9, 3, 3, 8, 1, 0, 3, 7, 2}) report(lost, Instant{millisecond * 1ms});
  EXPECT_EQ(report(lost, Instant{4ms}), Effect::fell_back);
}

TEST_F(FallbackRule, ALateCleanReportRevokesItOnlyFromWithinTheRun) {
  flights(10, lost);  // from 1 ms to 10 ms
  now += 1s;
  EXPECT_EQ(report(clean, Instant{500us}), Effect::none);
  EXPECT_EQ(report(clean, Instant{11ms}), Effect::none);
  EXPECT_TRUE(applies());
  EXPECT_EQ(report(clean, Instant{5ms}), Effect::revoked);
  EXPECT_FALSE(applies());
}

TEST_F(FallbackRule, EvidenceLastsAnHour) {
  flights(9, lost, 1);
  flights(9, lost, 2);
  now += 59min;
  EXPECT_EQ(flights(1, lost, 1), Effect::fell_back);
  now += 2min;
  EXPECT_EQ(flights(9, lost, 2), Effect::none);
}

TEST_F(FallbackRule, FlightsFromBeforeItsEndNeitherExtendNorRenewIt) {
  flights(10, lost);
  const Instant until = now + 10min;
  EXPECT_EQ(flights(20, lost), Effect::none);
  now = until;
  for (int i = 0; i < 10; ++i) report(lost, until - 1s);
  EXPECT_FALSE(applies());
}

TEST_F(FallbackRule, TheListSaysWhoAndWhy) {
  flights(3, marked, 258);
  flights(7, lost, 258);
  flights(9, lost, 1);
  const std::vector<Fallback> list = table->fallbacks(now);
  ASSERT_EQ(list.size(), 1U);
  EXPECT_EQ(to_string(list[0].prefix), "198.19.2.0/24");
  EXPECT_EQ(list[0].lost, 7U);
  EXPECT_EQ(list[0].marked, 3U);
  EXPECT_EQ(list[0].since, Instant{10ms});
  EXPECT_EQ(list[0].until, Instant{10ms + 10min});
  EXPECT_EQ(list[0].times, 1U);
  EXPECT_TRUE(table->fallbacks(list[0].until).empty());
}

TEST_F(FallbackRule, HealthyPrefixesTakeNoEntry) {
  for (std::size_t network = 0; network < 500; ++network) flights(3, clean, network);
  EXPECT_EQ(table->use().used, 0U);
  flights(1, lost);
  EXPECT_EQ(table->use().used, 1U);
}

TEST_F(FallbackRule, ANewcomerInheritsNothingFromThePrefixThatItEvicts) {
  resize(8);
  for (std::size_t network = 0; network < 100; ++network) EXPECT_EQ(flights(9, lost, network), Effect::none);
  EXPECT_EQ(table->use().used, 8U);
  EXPECT_EQ(flights(1, lost, 92), Effect::fell_back);
  EXPECT_EQ(flights(1, lost, 91), Effect::none);
}

TEST_F(FallbackRule, AFullTableKeepsItsFallbacksUntilTheyExpire) {
  resize(8);
  for (std::size_t network = 0; network < 8; ++network) flights(10, lost, network);
  EXPECT_EQ(flights(10, lost, 8), Effect::no_room);
  EXPECT_EQ(table->fallbacks(now).size(), 8U);
  now += 10min;
  EXPECT_EQ(flights(10, lost, 8), Effect::fell_back);
  EXPECT_EQ(table->fallbacks(now).at(0).times, 1U);
}

template <typename Work>
void on_threads(std::size_t count, Work work) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (std::size_t i = 0; i < count; ++i) threads.emplace_back(work, i);
}

// Five workers add each prefix at once, with two flights each. Every one of the ten is needed.
TEST(FallbackThreads, NoEvidenceIsLostAndEachFallbackIsDeclaredOnce) {
  constexpr std::size_t workers = 5;
  constexpr std::size_t networks = 512;
  FallbackTable table{Secrets::from_seed(2), workers};
  const Instant now{1s};
  std::atomic<std::size_t> declared = 0;
  std::barrier together{workers};
  on_threads(workers, [&](std::size_t worker) {
    for (std::size_t i = 0; i < 2 * networks; ++i) {
      if (i % 64 == 0) together.arrive_and_wait();
      if (table.record(worker, {host_in(i / 2), now, lost}, now, 1min) == Effect::fell_back) ++declared;
    }
  });
  EXPECT_EQ(declared, networks);
  EXPECT_EQ(table.fallbacks(now).size(), networks);
  EXPECT_EQ(table.use().used, networks);
}

// The table is far too small, so places change hands all the time, while a reader lists them.
TEST(FallbackThreads, AHealthyPrefixIsNeverBlamedForAnother) {
  constexpr std::size_t workers = 3;
  constexpr std::size_t healthy = 300;
  FallbackTable table{Secrets::from_seed(3), workers, 8};
  std::atomic<std::int64_t> clock = 0;
  std::atomic<unsigned> declared = 0;
  on_threads(workers + 1, [&](std::size_t worker) {
    for (std::size_t i = 0; i < 20'000; ++i) {
      const Instant now{++clock * 1ms};
      if (worker == workers) {
        for (const Fallback& each : table.fallbacks(now)) EXPECT_FALSE(each.prefix.contains(host_in(healthy)));
        continue;
      }
      if (table.record(worker, {host_in((i / 12 + 5 * worker) % 40), now, lost}, now, 20ms) == Effect::fell_back) {
        ++declared;
      }
      table.record(worker, {host_in(healthy), now, i % 1000 == 0 ? lost : clean}, now, 20ms);
      EXPECT_FALSE(table.applies_to(host_in(healthy), now));
    }
  });
  EXPECT_GT(declared, 100U);
}

}  // namespace
}  // namespace headway::tcp
