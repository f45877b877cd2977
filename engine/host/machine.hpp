// The machine as the host check sees it, and what an edge needs of it. Nothing here changes the machine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/eal.hpp"
#include "drivers/host.hpp"
#include "drivers/interface_facts.hpp"

namespace headway::host {

using Cores = std::set<unsigned>;

// Paths are the kernel's, such as "/sys/class/iommu". What is absent reads as empty.
struct Machine {
  drivers::Host host;
  std::function<drivers::InterfaceFacts(const std::string&)> interface = drivers::read_interface;

  [[nodiscard]] bool has(const std::string& path) const;
  [[nodiscard]] std::string text(const std::string& path) const;  // without its last newline
  [[nodiscard]] std::size_t number(const std::string& path) const;
  [[nodiscard]] Cores cores(const std::string& path) const;
  [[nodiscard]] std::string link(const std::string& path) const;
  [[nodiscard]] std::vector<std::string> list(const std::string& folder) const;  // sorted

  [[nodiscard]] int node_of(unsigned core) const { return drivers::numa_node_of(core, host.root); }
};

struct Port {
  std::string name;
  drivers::Device device;
  std::uint16_t mtu = 1500;
  bool tagged = false;
  std::string tap;  // empty if it has none
};

struct Needs {
  drivers::EalOptions eal;
  std::size_t content = 0;  // the part of eal.memory that is on the first worker's node; the rest is shared out evenly
  std::vector<Port> ports;
  bool running = false;  // so the hugepages in use are probably its own
};

// In the kernel's notation: "0-3,8".
std::string core_list(const Cores& cores);
// "core 3" or "cores 2-3".
std::string core_names(const Cores& cores);

// The command that puts a value in a file of /sys or /proc.
std::string write_command(std::string_view value, std::string_view path);
// The remedy that puts these on the kernel's command line, in place of any that is there with the first one's name.
std::string boot_remedy(const Machine& machine, std::string_view parameters);

}  // namespace headway::host
