#include "headway/cc/rate.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using namespace std::chrono_literals;

TEST(Rate, HoldsAModemAndAFastPortToTwoBitsASecond) {
  for (const std::uint64_t bits : {9'600ULL, 1'000'000ULL, 400'000'000'000ULL}) {
    EXPECT_LT(Rate::from_bits_per_second(bits).bits_per_second() - bits, 2) << bits;
  }
}

TEST(Rate, ConvertsBetweenVolumeAndTime) {
  const Rate gigabit = Rate::from_bits_per_second(1'000'000'000);
  EXPECT_EQ(gigabit * 1ms, Bytes{125'000});
  EXPECT_EQ(Bytes{1500} / gigabit, 12us);
  EXPECT_EQ(Rate::of(Bytes{1500}, 12us), gigabit);
  EXPECT_EQ(gigabit.percent(125).bits_per_second(), 1'250'000'000);
  EXPECT_EQ(Rate::from_bits_per_second(9600) * 1s, Bytes{1200});
}

TEST(Rate, StopsAtItsLimits) {
  const Rate fast = Rate::from_bits_per_second(400'000'000'000);
  EXPECT_EQ(fast * Duration::max(), max_window);
  EXPECT_EQ(fast * -1s, Bytes{});
  EXPECT_EQ(fast.percent(65'535).percent(65'535), Rate::unlimited());
  EXPECT_EQ(Rate::unlimited().percent(70), Rate::unlimited());
  EXPECT_EQ(Rate::from_bits_per_second(UINT64_MAX), Rate::unlimited());
  EXPECT_EQ(Rate::of(Bytes{UINT32_MAX}, 1ns), Rate::unlimited());
  EXPECT_EQ(Rate::of(Bytes{1}, 0s), Rate::unlimited());
  EXPECT_GT(Bytes{UINT32_MAX} / Rate{}, 24h);
}

TEST(Rate, AWindowOverARoundTripGivesThatWindowBack) {
  EXPECT_TRUE(rc::check([] {
    const Duration rtt{*rc::gen::inRange<Duration::rep>(1000, 4'000'000'000)};
    const Bytes most = Rate::from_bits_per_second(400'000'000'000) * rtt;
    const Bytes window{*rc::gen::inRange<std::uint32_t>(0, most.count())};
    RC_ASSERT((Rate::of(window, rtt) * rtt).count() == window.count());
  }));
}

}  // namespace
}  // namespace headway::cc
