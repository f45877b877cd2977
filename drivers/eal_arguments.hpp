// Works out DPDK's command line. Nothing here changes the process.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "drivers/eal.hpp"
#include "drivers/host.hpp"

namespace headway::drivers {

struct EalPlan {
  std::vector<std::string> arguments;
  // Left out of `arguments`: Port creates each, once it knows the MTU and the number of queues.
  std::vector<std::string> virtual_devices;
};

// With what DPDK keeps for itself.
std::size_t total_memory(const EalOptions& options);
// Whether derive_plan() would. Throws Error if it must, and the host has too few.
bool uses_hugepages(const EalOptions& options, const Host& host);

// Both throw Error if the host cannot run the plan.
EalPlan derive_plan(const EalOptions& options, const Host& host);
// Takes the user's line, and adds only what it leaves open: enough memory without hugepages, and quiet logs.
EalPlan adopt_plan(const std::vector<std::string>& arguments, const Host& host);

// Where everything but the workers runs: on the other cores, or if there are none, among the workers.
std::vector<unsigned> control_cores(const std::vector<unsigned>& workers, const Host& host);

// Matches "--name", "--name=value", "-n" and "-nvalue".
bool has_option(const std::vector<std::string>& arguments, std::string_view option);

}  // namespace headway::drivers
