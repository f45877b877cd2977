// The workers' cores, and what else may run on them: other tasks, the timer tick, interrupts and sibling threads.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "engine/host/parts.hpp"

namespace headway::host {
namespace {

constexpr const char* isolated_file = "/sys/devices/system/cpu/isolated";
constexpr const char* tickless_file = "/sys/devices/system/cpu/nohz_full";
constexpr const char* leave_core_zero = "The kernel keeps core 0 for itself. In headway.toml, choose other cores";

Cores without(Cores cores, const Cores& others) {
  std::erase_if(cores, [&](unsigned core) { return others.contains(core); });
  return cores;
}

Cores joined(Cores cores, const Cores& others) {
  cores.insert(others.begin(), others.end());
  return cores;
}

void check_isolation(const Machine& machine, const Cores& workers, const Notes& notes) {
  const Cores isolated = machine.cores(isolated_file);
  const Cores shared = without(workers, isolated);
  if (shared.empty()) return notes.fine("the scheduler keeps other tasks off " + core_names(workers));
  const std::string state = "the scheduler may put other tasks on " + core_names(shared);
  if (shared.contains(0)) return notes.advice(state, leave_core_zero);
  notes.advice(state, boot_remedy(machine, "isolcpus=managed_irq,domain," + core_list(joined(isolated, workers))));
}

void check_tick(const Machine& machine, const Cores& workers, const Notes& notes) {
  if (!machine.has(tickless_file)) {
    return notes.advice("this kernel cannot stop its timer tick on a busy core",
                        "Boot a kernel built with CONFIG_NO_HZ_FULL");
  }
  const Cores tickless = machine.cores(tickless_file);
  const Cores ticking = without(workers, tickless);
  if (ticking.empty()) return notes.fine("the timer tick stops on " + core_names(workers));
  const std::string state = "the timer tick interrupts " + core_names(ticking);
  if (ticking.contains(0)) return notes.advice(state, leave_core_zero);
  notes.advice(state, boot_remedy(machine, "nohz_full=" + core_list(joined(tickless, workers))));
}

// An interrupt that is in use has a folder for each handler. Those that the kernel places itself, such as a disk's for
// each core, cannot be moved, and newer kernels show that in the file's mode.
bool is_movable_interrupt(const Machine& machine, const std::string& folder) {
  namespace fs = std::filesystem;
  const fs::path path = machine.host.root + folder;
  std::error_code gone;
  const auto is_handler = [&](const std::string& name) { return fs::is_directory(path / name, gone); };
  return std::ranges::any_of(machine.list(folder), is_handler) &&
         (fs::status(path / "smp_affinity_list", gone).permissions() & fs::perms::owner_write) != fs::perms::none;
}

void check_interrupts(const Machine& machine, const Cores& workers, const Cores& others, const Notes& notes) {
  const std::vector<std::string> names = machine.list("/proc/irq");
  if (names.empty()) return notes.unknown("/proc/irq cannot be read");
  std::set<unsigned long> intruders;
  for (const std::string& name : names) {
    const std::string folder = "/proc/irq/" + name;
    Cores targets = machine.cores(folder + "/effective_affinity_list");
    if (targets.empty()) targets = machine.cores(folder + "/smp_affinity_list");
    if (without(targets, workers) == targets || !is_movable_interrupt(machine, folder)) continue;
    intruders.insert(std::stoul(name));
  }
  if (intruders.empty()) return notes.fine("no interrupt that can be moved goes to " + core_names(workers));
  notes.advice(fmt::format("interrupts that go to a worker's core: {}", intruders.size()),
               fmt::format("Move them, until the next boot: for irq in {}; do {}; done", fmt::join(intruders, " "),
                           write_command(core_list(others), "/proc/irq/$irq/smp_affinity_list")));
}

void check_siblings(const Machine& machine, const Cores& workers, const Notes& notes) {
  Cores paired;
  Cores siblings;
  for (const unsigned core : workers) {
    const auto file = fmt::format("/sys/devices/system/cpu/cpu{}/topology/thread_siblings_list", core);
    if (!machine.has(file)) return notes.unknown(file + " cannot be read");
    for (const unsigned sibling : without(machine.cores(file), {core})) {
      (workers.contains(sibling) ? paired : siblings).insert(sibling);
    }
  }
  const Cores busy = without(siblings, machine.cores(isolated_file));
  if (paired.empty() && busy.empty()) return notes.fine("each worker has a physical core to itself");
  if (!paired.empty()) {
    notes.advice(fmt::format("the workers on {} share physical cores", core_names(paired)),
                 "In headway.toml, choose one thread of each core. List them: lscpu --extended=CPU,CORE,NODE");
  }
  if (busy.empty()) return;
  const std::string state = fmt::format("other tasks may run on {}, in a worker's physical core", core_names(busy));
  if (busy.contains(0)) return notes.advice(state, "In headway.toml, leave the siblings of core 0 to the host");
  notes.advice(state, "Take that out of use, until the next boot: sudo chcpu --disable " + core_list(busy));
}

}  // namespace

void survey_cores(const Machine& machine, Report& report) {
  const auto listed = [](const Cores& cores) { return cores.empty() ? "none" : core_list(cores); };
  Notes{report, "cores"}.unknown(
      fmt::format("online: {}; isolcpus: {}; nohz_full: {}",
                  listed({machine.host.online_cores.begin(), machine.host.online_cores.end()}),
                  listed(machine.cores(isolated_file)), listed(machine.cores(tickless_file))));
}

void check_cores(const Machine& machine, const Needs& needs, Report& report) {
  const Notes notes{report, "cores"};
  try {
    drivers::check_cores(machine.host, needs.eal.cores);
  } catch (const drivers::Error& error) {
    return notes.quote(Verdict::fault, error);
  }
  const Cores workers{needs.eal.cores.begin(), needs.eal.cores.end()};
  const Cores others = without({machine.host.online_cores.begin(), machine.host.online_cores.end()}, workers);
  if (others.empty()) {
    return notes.advice("every core has a worker, so none can be isolated, and disks and origins are served among them",
                        "In headway.toml, leave core 0 out of cores; on a machine with one core, add another");
  }
  notes.fine(fmt::format("workers on {}, and the host on {}", core_names(workers), core_list(others)));
  check_isolation(machine, workers, {report, "isolcpus"});
  check_tick(machine, workers, {report, "nohz_full"});
  const Cores housekeeping = without(others, machine.cores(isolated_file));
  check_interrupts(machine, workers, housekeeping.empty() ? others : housekeeping, {report, "interrupts"});
  check_siblings(machine, workers, {report, "smt"});
}

}  // namespace headway::host
