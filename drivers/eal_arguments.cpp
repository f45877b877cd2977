#include "drivers/eal_arguments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <climits>

namespace headway::drivers {
namespace {

using Arguments = std::vector<std::string>;

constexpr unsigned mebibyte_bits = 20;
// DPDK counts them in an int.
constexpr std::size_t most_in_ordinary_pages = std::size_t{INT_MAX} * 4096;
// DPDK's own default without hugepages is 64 MiB, which one pool can fill. Untouched memory costs little.
constexpr std::string_view command_line_mebibytes = "512";

bool is_option(std::string_view argument, std::string_view option) {
  if (!argument.starts_with(option)) return false;
  return !option.starts_with("--") || argument.size() == option.size() || argument[option.size()] == '=';
}

// Removes each use of an option that takes a value, and returns the values.
Arguments take_values(Arguments& arguments, std::string_view option) {
  Arguments values;
  Arguments rest;
  for (auto each = arguments.begin(); each != arguments.end(); ++each) {
    if (!is_option(*each, option)) {
      rest.push_back(*each);
    } else if (each->size() > option.size()) {
      values.push_back(each->substr(option.size() + (option.starts_with("--") ? 1 : 0)));
    } else if (++each != arguments.end()) {
      values.push_back(*each);
    } else {
      throw Error(fmt::format("the EAL option {} needs a value", option));
    }
  }
  arguments = std::move(rest);
  return values;
}

bool has_any(const Arguments& arguments, std::initializer_list<std::string_view> options) {
  return std::ranges::any_of(options, [&](std::string_view option) { return has_option(arguments, option); });
}

bool sizes_memory(const Arguments& arguments) {
  return has_any(arguments, {"-m", "--socket-mem"});
}

bool names_pci_devices(const Arguments& arguments) {
  return has_any(arguments, {"-a", "--allow", "-b", "--block"});
}

// Hugepages come from anonymous files, which need no mount and vanish with the process, unless the operator's own
// options ask for named ones.
Arguments memory_arguments(const EalOptions& options, const Host& host, bool pci) {
  const Arguments& extra = options.extra;
  const std::size_t memory = total_memory(options);
  const bool named_files = has_any(extra, {"--huge-dir", "--huge-unlink", "--legacy-mem"});
  const bool wanted = pci || named_files || has_any(extra, {"--socket-mem", "--in-memory"});
  const std::size_t lacking = memory - std::min(memory, host.free_hugepage_bytes);
  const bool enough = lacking == 0 && holds_region(host.hugepage_pools, options.largest_region);
  if (has_option(extra, "--no-huge") || (!wanted && !enough)) {
    if (memory > most_in_ordinary_pages) {
      throw Error("DPDK can take at most 8 TiB of ordinary pages. In headway.toml, lower memory");
    }
    Arguments arguments{"--no-huge", "--no-shconf"};
    if (!sizes_memory(extra)) arguments.push_back(fmt::format("-m{}", ((memory - 1) >> mebibyte_bits) + 1));
    return arguments;
  }
  const int node = options.cores.empty() ? any_numa_node : numa_node_of(options.cores.front(), host.root);
  // Pages that the operator has DPDK map in advance are one piece, and it knows better than we whether they suffice.
  const bool mapped_ahead = sizes_memory(extra) || has_option(extra, "--legacy-mem");
  if (!mapped_ahead) check_region(host.hugepage_pools, options.largest_region, node, lacking);
  check_hugepages(host, memory, named_files);
  if (named_files) return {"--no-shconf", "--huge-unlink"};
  // One file for each size of page: virtio-user can share only a few, and a process may open only so many.
  return {"--in-memory", "--single-file-segments"};
}

// For a driver, the first pattern that matches wins, so ours would mask the operator's. tap reports it as an error that
// it has no rte_flow and no second process, neither of which we use.
Arguments quiet_arguments(const Arguments& given) {
  if (has_option(given, "--log-level")) return {"--no-telemetry"};
  return {"--no-telemetry", "--log-level=pmd.net.tap:critical", "--log-level=*:error"};
}

void check_distinct(const std::vector<Device>& devices) {
  for (const Device& device : devices) {
    if (std::ranges::count(devices, device.name(), &Device::name) == 1) continue;
    throw Error(fmt::format("two ports name the device {}. Give each its own{}", device.name(),
                            device.kind() == DeviceKind::pci ? "" : ", by changing the number that ends the name"));
  }
}

}  // namespace

bool has_option(const Arguments& arguments, std::string_view option) {
  return std::ranges::any_of(arguments, [&](const std::string& each) { return is_option(each, option); });
}

std::vector<unsigned> control_cores(const std::vector<unsigned>& workers, const Host& host) {
  std::vector<unsigned> others = host.current_cores;
  std::erase_if(others, [&](unsigned core) { return std::ranges::count(workers, core) != 0; });
  return others.empty() ? host.current_cores : others;
}

std::size_t total_memory(const EalOptions& options) {
  return options.memory + dpdk_overhead;
}

bool uses_hugepages(const EalOptions& options, const Host& host) {
  const auto is_pci = [](const std::string& device) { return Device{device}.kind() == DeviceKind::pci; };
  const bool pci = std::ranges::any_of(options.devices, is_pci) || names_pci_devices(options.extra);
  return !has_option(memory_arguments(options, host, pci), "--no-huge");
}

EalPlan derive_plan(const EalOptions& options, const Host& host) {
  if (has_any(options.extra, {"-l", "-c", "--lcores", "--main-lcore"})) {
    throw Error("the extra EAL arguments choose cores. Remove that option, and list the workers' cores in `cores`");
  }
  check_cores(host, options.cores);
  const std::size_t memory = total_memory(options);
  const std::vector<Device> devices(options.devices.begin(), options.devices.end());
  check_distinct(devices);

  // The main thread is DPDK's only lcore at first. Workers join later, so their cores may have any number.
  EalPlan plan{.arguments = {fmt::format("--lcores=0@({})", fmt::join(control_cores(options.cores, host), ","))}};
  Arguments& arguments = plan.arguments;
  for (const Device& device : devices) {
    check_device(host, device, memory);
    if (device.kind() == DeviceKind::pci) {
      arguments.push_back("--allow=" + device.to_string());
    } else {
      plan.virtual_devices.push_back(device.to_string());
    }
  }
  const bool pci = names_pci_devices(arguments) || names_pci_devices(options.extra);
  if (!pci) arguments.insert(arguments.end(), {"--no-pci", "--iova-mode=va"});
  std::ranges::copy(memory_arguments(options, host, pci), std::back_inserter(arguments));
  std::ranges::copy(quiet_arguments(options.extra), std::back_inserter(arguments));
  std::ranges::copy(options.extra, std::back_inserter(arguments));
  return plan;
}

EalPlan adopt_plan(const Arguments& arguments, const Host& host) {
  EalPlan plan{.arguments = quiet_arguments(arguments)};
  std::ranges::copy(arguments, std::back_inserter(plan.arguments));
  plan.virtual_devices = take_values(plan.arguments, "--vdev");

  Arguments scratch = arguments;
  for (const std::string_view option : {"--vdev", "-a", "--allow"}) {
    for (const std::string& device : take_values(scratch, option)) check_device(host, Device{device}, dpdk_overhead);
  }
  if (!has_option(arguments, "--no-huge")) {
    check_hugepages(host, dpdk_overhead, !has_option(arguments, "--in-memory"));
    return plan;
  }
  // Without hugepages no other process can attach, so the files that would let it only get in the way.
  plan.arguments.emplace_back("--no-shconf");
  if (!sizes_memory(arguments)) plan.arguments.push_back(fmt::format("-m{}", command_line_mebibytes));
  return plan;
}

}  // namespace headway::drivers
