#include "engine/host/check.hpp"

#include "drivers/eal_arguments.hpp"
#include "engine/host/parts.hpp"

namespace headway::host {
namespace {

// Whatever else would stop start-up before it touches a device.
void check_plan(const Machine& machine, const Needs& needs, Report& report) {
  try {
    drivers::derive_plan(needs.eal, machine.host);
  } catch (const drivers::Forbidden&) {
    return;  // its port has reported it
  } catch (const drivers::Error& error) {
    Notes{report, "settings"}.quote(Verdict::fault, error);
  }
}

}  // namespace

bool check_access(const Machine& machine, const Needs& needs, const Port& port, Report& report) {
  try {
    drivers::check_device(machine.host, port.device, drivers::total_memory(needs.eal));
  } catch (const drivers::Forbidden& error) {
    // No fault, since the edge need not run as whoever checks.
    const drivers::Error mine{std::string{"for an edge run as this user, "} + error.what()};
    Notes{report, "rights", port.name}.quote(Verdict::advice, mine);
  } catch (const drivers::Error& error) {
    Notes{report, port.device.borrows_interface() ? "interface" : "driver", port.name}.quote(Verdict::fault, error);
    return false;
  }
  return true;
}

Report check(const Machine& machine, const Needs& needs) {
  Report report;
  check_hugepages(machine, needs, report);
  check_iommu(machine, needs, report);
  for (const Port& port : needs.ports) {
    const bool pci = port.device.kind() == drivers::DeviceKind::pci;
    (pci ? check_pci_port : check_virtual_port)(machine, needs, port, report);
    if (!port.tap.empty()) check_tap(machine, port, report);
  }
  check_cores(machine, needs, report);
  if (!has_fault(report) && !needs.running) check_plan(machine, needs, report);
  return report;
}

Report survey(const Machine& machine, const std::string& why) {
  Report report;
  Notes{report, "settings"}.unknown(why, "Until they can be read, nothing below is held against what an edge needs");
  survey_hugepages(machine, report);
  survey_pci(machine, report);
  survey_cores(machine, report);
  return report;
}

}  // namespace headway::host
