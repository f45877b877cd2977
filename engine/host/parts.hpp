// The parts of the host check. A survey says what there is, and a check judges it against what an edge needs.
#pragma once

#include <string>

#include "engine/host/machine.hpp"
#include "engine/host/report.hpp"

namespace headway::host {

void survey_hugepages(const Machine& machine, Report& report);
void check_hugepages(const Machine& machine, const Needs& needs, Report& report);

void survey_pci(const Machine& machine, Report& report);
void check_iommu(const Machine& machine, const Needs& needs, Report& report);
void check_pci_port(const Machine& machine, const Needs& needs, const Port& port, Report& report);
// `address` is that of the port's NIC.
void check_numa(const Machine& machine, const Needs& needs, const Port& port, const std::string& address,
                Report& report);

void check_virtual_port(const Machine& machine, const Needs& needs, const Port& port, Report& report);
void check_tap(const Machine& machine, const Port& port, Report& report);
// Start-up's check of a device. False after a fault.
bool check_access(const Machine& machine, const Needs& needs, const Port& port, Report& report);

void survey_cores(const Machine& machine, Report& report);
void check_cores(const Machine& machine, const Needs& needs, Report& report);

}  // namespace headway::host
