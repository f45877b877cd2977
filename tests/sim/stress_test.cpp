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

TEST(Stress, AConnectionThatCannotFinishIsReported) {
  const Scenario scenario{.ports = {port_with({})},
                          .path = {.forward = {.loss = 1, .data_only = true}},
                          .fetches = {{.responses = {5000}}}};
  EXPECT_NE(judge(scenario), "");
}

}  // namespace
}  // namespace headway::sim
