// `headway-sim stress` runs as many more as it is asked to.
#include "bench/sim/stress.hpp"

#include <gtest/gtest.h>

namespace headway::sim {
namespace {

// The build with assertions is also unoptimised and has the sanitizers.
#ifdef NDEBUG
constexpr std::uint64_t stress_cases = 5000;
#else
constexpr std::uint64_t stress_cases = 200;
#endif

TEST(Stress, EveryByteArrivesAndNoRuleIsBroken) {
  for (std::uint64_t seed = 0; seed < stress_cases && !HasFailure(); ++seed) EXPECT_EQ(try_stress_case(seed), "");
}

// An ACK seconds late after a timeout, or a long repair, once slowed the pacer to a crawl.
TEST(Stress, ThePacerNeverHoldsAnIdleConnectionForLong) {
  for (const std::uint64_t seed : {33'077U, 139'121U, 140'521U, 164'789U}) EXPECT_EQ(try_stress_case(seed), "");
}

TEST(Stress, AProbeMayFollowOneThatARepairForgot) {
  for (const std::uint64_t seed : {20'825U, 52'332U}) EXPECT_EQ(try_stress_case(seed), "");
}

TEST(Stress, AConnectionThatCannotFinishIsReported) {
  const Scenario scenario{.ports = {port_with({})},
                          .path = {.forward = {.loss = 1, .data_only = true}},
                          .fetches = {{.responses = {5000}}}};
  EXPECT_NE(judge(scenario), "");
}

}  // namespace
}  // namespace headway::sim
