#include "bench/path/options.hpp"

#include <gmock/gmock.h>

#include "bench/path/units.hpp"

namespace headway::path {
namespace {

TEST(PathOptions, UnitsMeanWhatTheySay) {
  EXPECT_EQ(parse_rate("28.8kbit/s"), 28'800);
  EXPECT_EQ(parse_rate("1.5mbit"), 1'500'000);
  EXPECT_EQ(parse_time("0.25ms"), std::chrono::microseconds{250});
  EXPECT_EQ(parse_size("14KB"), 14'000);
  EXPECT_EQ(parse_queue("40"), (QueueSize{40, QueueSize::Unit::packets}));
  EXPECT_EQ(parse_queue("64KiB"), (QueueSize{65'536, QueueSize::Unit::bytes}));
  EXPECT_EQ(parse_queue("2us"), (QueueSize{2000, QueueSize::Unit::nanoseconds}));
  EXPECT_EQ(parse_share("0.5%"), 0.005);
  EXPECT_THAT(parse_ordinals("3,7-9"), testing::ElementsAre(3, 7, 8, 9));
}

TEST(PathOptions, EverySettingIsShownAsItWasGiven) {
  const std::string all =
      "rate 28.8kbit/s delay 1.5s queue 64KiB mark 5ms loss 0.00001% burst 2.5 reorder 10% reorder-delay 250us "
      "drop 1,5 affect data reverse-rate none reverse-delay 0 reverse-queue 3 reverse-loss 7% seed 9";
  EXPECT_EQ(describe(parse(all)), all);
  TwoWay path = parse(all);
  for (const Option& option : options()) option.assign(path, option.show({}));
  EXPECT_EQ(describe(path), "");
}

TEST(PathOptions, TheWayBackHasTheShapeButNotTheFaults) {
  const Settings reverse = parse("reverse-rate 1Mbit/s rate 9Mbit/s delay 7ms queue 5 loss 3% drop 1 mark 2").reverse();
  EXPECT_EQ(describe({.forward = reverse}), "rate 1Mbit/s delay 7ms queue 5 seed 18446744073709551614");
}

TEST(PathOptions, AWrongValueIsRefusedByName) {
  for (const std::string wrong :
       {"rate 10",     "rate 10MB/s",  "rate 0.1bit/s", "rate -1Mbit/s", "rate infMbit", "delay 20",
        "delay nanms", "delay 90000s", "queue 1.5",     "queue -1",      "mark on",      "loss 0.01",
        "loss 101%",   "burst 0.5",    "drop 0",        "drop 3,",       "drop 5-4",     "drop 1-18446744073709551615",
        "affect some", "seed 1x",      "speed 1",       "delay"}) {
    const auto names_it = testing::HasSubstr(wrong.substr(0, wrong.find(' ')));
    EXPECT_THAT([&] { parse(wrong); }, testing::ThrowsMessage<std::invalid_argument>(names_it)) << wrong;
  }
}

}  // namespace
}  // namespace headway::path
