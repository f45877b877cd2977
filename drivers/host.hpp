// What this machine offers DPDK, and checks that say how to mend what it lacks. For start-up only.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "drivers/device.hpp"
#include "drivers/hugepage_pools.hpp"

namespace headway::drivers {

struct Host {
  std::string root;  // precedes /sys, /proc and /dev; empty outside tests
  std::vector<unsigned> online_cores;
  std::vector<unsigned> permitted_cores;  // by the process's cpuset, which may include isolated cores
  std::vector<unsigned> current_cores;    // its affinity
  std::size_t free_hugepage_bytes = 0;
  HugepagePools hugepage_pools;
  bool has_hugepage_mount = false;
  std::uint64_t capabilities = 0;
  bool in_user_namespace = false;  // where capabilities reach no further than the namespace
  std::size_t lockable_bytes = 0;
};

// From the files under `root` alone, which do not show a cpuset or a container's limit on hugepages.
Host read_host(const std::string& root);
// This machine, with those limits found by trial.
Host inspect_host();

// Confines the calling thread to these cores. False if it may use none of them.
bool move_to_cores(std::span<const unsigned> cores);
std::vector<unsigned> cores_of_this_thread();

// Kinds of PCI driver. A bifurcated one shares its device between the kernel and DPDK, and stays bound.
bool is_bifurcated(std::string_view driver);
bool is_uio(std::string_view driver);

// Each throws Error. `memory` is all of DPDK's.
void check_cores(const Host& host, std::span<const unsigned> cores);
void check_hugepages(const Host& host, std::size_t memory, bool needs_mount);
void check_lockable(const Host& host, const Device& device, std::size_t memory);
void check_device(const Host& host, const Device& device, std::size_t memory);

}  // namespace headway::drivers
