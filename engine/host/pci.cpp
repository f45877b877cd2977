// PCI ports: their drivers, the IOMMU and its groups, and their NUMA nodes. The rules are those of the kernel's
// vfio.rst.
#include <fmt/format.h>

#include <algorithm>

#include "engine/host/parts.hpp"

namespace headway::host {
namespace {

constexpr const char* no_iommu_switch = "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode";

struct PciDevice {
  std::string address;
  std::string folder;
  std::string driver;
  std::string group;
  int node = drivers::any_numa_node;
  bool mellanox = false;

  PciDevice(const Machine& machine, const std::string& name)
      : address(name),
        folder("/sys/bus/pci/devices/" + name),
        driver(machine.link(folder + "/driver")),
        group(machine.link(folder + "/iommu_group")),
        mellanox(machine.text(folder + "/vendor") == "0x15b3") {
    if (machine.has(folder + "/numa_node")) node = std::atoi(machine.text(folder + "/numa_node").c_str());
  }

  [[nodiscard]] bool needs_vfio() const {
    return !mellanox && !drivers::is_bifurcated(driver) && !drivers::is_uio(driver);
  }
  // vfio opens a group only if none of its devices has a driver that does DMA of its own.
  [[nodiscard]] bool spoils_its_group() const {
    return !driver.empty() && driver.find("vfio") == std::string::npos && driver != "pci-stub" && driver != "pcieport";
  }
  [[nodiscard]] std::string unbind_command() const { return write_command(address, folder + "/driver/unbind"); }
};

// No-IOMMU mode makes groups too, so they prove nothing.
bool has_iommu(const Machine& machine) {
  return !machine.list("/sys/class/iommu").empty();
}

bool allows_no_iommu(const Machine& machine) {
  return machine.text(no_iommu_switch) == "Y";
}

std::string iommu_state(const Machine& machine) {
  if (has_iommu(machine)) return "on";
  return allows_no_iommu(machine) ? "off, and vfio is in no-IOMMU mode" : "off";
}

std::string iommu_remedy(const Machine& machine) {
  const std::string processor = machine.text("/proc/cpuinfo");
  if (processor.find(" hypervisor") != std::string::npos) {
    if (allows_no_iommu(machine)) return "Give this virtual machine an IOMMU, if its provider offers one";
    return "Give this virtual machine an IOMMU, or do without: sudo modprobe vfio-pci && " +
           write_command("1", no_iommu_switch);
  }
  // Linux uses AMD's whenever the firmware offers it.
  if (processor.find("GenuineIntel") == std::string::npos) return "Switch the IOMMU on in the firmware's settings";
  return "Switch VT-d on in the firmware's settings. " + boot_remedy(machine, "intel_iommu=on iommu=pt");
}

void check_group(const Machine& machine, const PciDevice& nic, const Notes& notes) {
  std::vector<std::string> others;
  std::vector<std::string> commands;
  for (const std::string& address : machine.list("/sys/kernel/iommu_groups/" + nic.group + "/devices")) {
    const PciDevice other{machine, address};
    if (address == nic.address || !other.spoils_its_group()) continue;
    others.push_back(fmt::format("{} ({})", address, other.driver));
    commands.push_back(other.unbind_command());
  }
  if (others.empty()) return notes.fine(fmt::format("the kernel drives no other device in group {}", nic.group));
  notes.fault(
      fmt::format("vfio cannot open group {} while the kernel drives {}", nic.group, fmt::join(others, ", ")),
      fmt::format("Move the NIC to another slot, or if the host can do without them: {}", fmt::join(commands, " && ")));
}

// Start-up would take it for any other NIC, and fail only in DPDK's driver.
void return_to_kernel(const PciDevice& nic, const Notes& notes) {
  notes.fault(fmt::format("{} is bound to {}, but DPDK reaches a Mellanox NIC through the kernel's own driver",
                          nic.address, nic.driver.empty() ? "no driver" : nic.driver),
              fmt::format("Give it back: {}{} && sudo modprobe -a mlx5_ib mlx4_ib && {}",
                          nic.driver.empty() ? "" : nic.unbind_command() + " && ",
                          write_command("''", nic.folder + "/driver_override"),
                          write_command(nic.address, "/sys/bus/pci/drivers_probe")));
}

void describe_binding(const PciDevice& nic, const Notes& notes) {
  const std::string bound = fmt::format("{} is bound to {}", nic.address, nic.driver);
  if (drivers::is_bifurcated(nic.driver)) return notes.fine(bound + ", which shares it with DPDK and must stay");
  if (!drivers::is_uio(nic.driver)) return notes.fine(bound);
  notes.advice(
      bound + ", which lets it write anywhere in memory",
      "With an IOMMU, use vfio: sudo modprobe vfio-pci && sudo dpdk-devbind.py --bind=vfio-pci " + nic.address);
}

}  // namespace

void survey_pci(const Machine& machine, Report& report) {
  Notes{report, "iommu"}.unknown(iommu_state(machine));
  for (const std::string& address : machine.list("/sys/bus/pci/devices")) {
    const PciDevice device{machine, address};
    if (!machine.text(device.folder + "/class").starts_with("0x02")) continue;  // a network controller
    std::string text = fmt::format("{} is bound to {}", address, device.driver.empty() ? "no driver" : device.driver);
    for (const std::string& name : machine.list(device.folder + "/net")) text += ", as " + name;
    if (device.node != drivers::any_numa_node) text += fmt::format(", on node {}", device.node);
    if (!device.group.empty()) text += ", in IOMMU group " + device.group;
    Notes{report, "driver"}.unknown(text);
  }
}

void check_iommu(const Machine& machine, const Needs& needs, Report& report) {
  const Notes notes{report, "iommu"};
  const bool needed = std::ranges::any_of(needs.ports, [&](const Port& port) {
    const PciDevice nic{machine, port.device.name()};
    return machine.has(nic.folder) && nic.needs_vfio();
  });
  const std::string state = iommu_state(machine);
  if (!needed) return notes.fine(state + "; no port needs it");
  if (has_iommu(machine)) return notes.fine(state);
  if (!allows_no_iommu(machine)) return notes.fault(state + ", so vfio-pci will take no NIC", iommu_remedy(machine));
  notes.advice(state + ": the NIC can write anywhere in memory, and the edge needs cap_sys_rawio and cap_sys_admin",
               iommu_remedy(machine));
}

void check_pci_port(const Machine& machine, const Needs& needs, const Port& port, Report& report) {
  const PciDevice nic{machine, port.device.name()};
  const Notes binding{report, "driver", port.name};
  if (nic.mellanox && !drivers::is_bifurcated(nic.driver)) {
    return_to_kernel(nic, binding);
  } else if (check_access(machine, needs, port, report)) {
    describe_binding(nic, binding);
  }
  if (nic.needs_vfio() && has_iommu(machine) && !nic.group.empty()) {
    check_group(machine, nic, {report, "iommu_group", port.name});
  }
  check_numa(machine, needs, port, nic.address, report);
}

void check_numa(const Machine& machine, const Needs& needs, const Port& port, const std::string& address,
                Report& report) {
  const PciDevice nic{machine, address};
  if (address.empty() || !machine.has(nic.folder)) return;
  const Notes notes{report, "numa", port.name};
  if (machine.cores("/sys/devices/system/node/online").size() < 2) return notes.fine("the machine has one node");
  if (nic.node == drivers::any_numa_node) return notes.unknown("the firmware does not say which node has " + address);

  Cores far;
  for (const unsigned core : needs.eal.cores) {
    if (machine.node_of(core) != nic.node) far.insert(core);
  }
  if (far.empty()) return notes.fine(fmt::format("{} and the workers are on node {}", address, nic.node));
  notes.advice(fmt::format("{} is on node {}, away from {}", address, nic.node, core_names(far)),
               fmt::format("In headway.toml, choose cores among {}",
                           machine.text(fmt::format("/sys/devices/system/node/node{}/cpulist", nic.node))));
}

}  // namespace headway::host
