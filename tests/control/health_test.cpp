#include "engine/control/health.hpp"

#include <gtest/gtest.h>

namespace headway::control {
namespace {

using namespace std::chrono_literals;

TEST(Health, FollowsTheEdgeFromStartToDrain) {
  Health health;
  EXPECT_EQ(name_of(health.state()), "starting");
  health.begin_serving([] { return Duration{}; });
  EXPECT_EQ(name_of(health.state()), "serving");
  health.begin_draining();
  EXPECT_EQ(name_of(health.state()), "draining");
}

TEST(Health, IsStalledOnlyWhileAWorkerIsSilent) {
  Health health;
  Duration silence = 2s;
  health.begin_serving([&] { return silence; });
  EXPECT_EQ(health.state(), Health::State::serving);
  silence += 1ms;
  EXPECT_EQ(name_of(health.state()), "stalled");
  silence = 1us;
  EXPECT_EQ(health.state(), Health::State::serving);
}

TEST(Health, LeavesTheWorkersAloneOnceTheyHaveGone) {
  Health health;
  health.begin_serving([] { return Duration{1h}; });
  health.end();
  EXPECT_EQ(health.state(), Health::State::draining);
}

}  // namespace
}  // namespace headway::control
