// DPDK's environment, and threads that run in it. The main thread makes the one Eal that a process may ever have,
// before anything else in drivers/ and before its own threads, which inherit its place off the workers' cores.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "drivers/error.hpp"

namespace headway::drivers {

inline constexpr int any_numa_node = -1;

struct EalOptions {
  std::vector<unsigned> cores;       // the workers', as the kernel numbers them
  std::vector<std::string> devices;  // PCI addresses, and virtual devices with their arguments
  std::size_t memory = 0;            // the sum of memory_for() over pools, rings and DmaMemory
  std::vector<std::string> extra;    // further EAL arguments, which override the derived ones
  std::size_t largest_region = 0;    // memory_for() the largest DmaMemory
};

class Eal {
 public:
  // Checks the host, derives the arguments, and leaves no file behind however the process ends. Throws Error.
  explicit Eal(const EalOptions& options);
  // Takes a command line as testpmd does, without the program's name. Throws Error.
  explicit Eal(const std::vector<std::string>& arguments);
  Eal(const Eal&) = delete;
  Eal& operator=(const Eal&) = delete;
  ~Eal();

  // The workers' cores. On a command line they are those of every lcore but the main one, unless it is alone.
  [[nodiscard]] const std::vector<unsigned>& cores() const { return cores_; }
  // What Port can open. On a command line: each --vdev, after the PCI ports that DPDK found.
  [[nodiscard]] const std::vector<std::string>& devices() const { return devices_; }
  [[nodiscard]] bool has_hugepages() const { return hugepages_; }

 private:
  void initialise(std::vector<std::string> arguments);

  std::vector<unsigned> cores_;
  std::vector<std::string> devices_;
  std::vector<std::string> arguments_;  // DPDK keeps pointers into them
  bool hugepages_ = false;
};

int numa_node_of(unsigned core, const std::string& root = "");  // `root` precedes /sys

// A thread that is pinned to one core and known to DPDK, so that it has a cache in each pool. Its destructor waits for
// `body` to return. `body` must not throw.
class Lcore {
 public:
  Lcore(const Eal& eal, unsigned core, const std::string& name, std::function<void()> body);  // throws Error

 private:
  std::jthread thread_;
};

}  // namespace headway::drivers
