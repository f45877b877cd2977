// The two ways to measure loads. The main thread calls one of them, once, since each starts DPDK.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "bench/desk/load.hpp"

namespace headway::desk {

// Amounts and rates are summed over the load's workers.
struct Result {
  Load load;
  std::uint64_t units = 0;
  double units_per_second = 0;
  double gbit_per_second = 0;  // of bodies
  double packets_in = 0;       // for each unit
  double packets_out = 0;      // likewise
  double units_per_turn = 0;
};

// A fixed amount of each load in turn, on this thread. Under callgrind, each has a dump that bears its name.
std::vector<Result> count(std::span<const Load> loads, std::uint64_t units);
// The loads by short turns, so that a machine whose speed varies treats them alike.
std::vector<Result> time(std::span<const Load> loads, Duration each);

}  // namespace headway::desk
