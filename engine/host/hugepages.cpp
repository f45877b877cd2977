// Hugepages: their size, their number and their NUMA nodes. The files are those of the kernel's hugetlbpage.rst.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "drivers/eal_arguments.hpp"
#include "engine/host/parts.hpp"

namespace headway::host {
namespace {

using drivers::HugepagePool;
using drivers::HugepagePools;

constexpr std::size_t mebibyte = std::size_t{1} << 20U;

std::size_t units_for(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit;
}

// As they will be at the edge's next start, whoever runs it.
HugepagePools pools_for(const Machine& machine, const Needs& needs) {
  HugepagePools pools = drivers::read_hugepage_pools(machine.host.root);
  if (needs.running) {
    for (HugepagePool& pool : pools) pool.free = pool.total;
  }
  return pools;
}

std::size_t free_bytes(const HugepagePools& pools) {
  std::size_t bytes = 0;
  for (const HugepagePool& pool : pools) bytes += pool.free * pool.page_size;
  return bytes;
}

std::string page_inventory(const Machine& machine) {
  std::vector<std::string> parts;
  for (const HugepagePool& pool : drivers::read_hugepage_pools(machine.host.root)) {
    if (pool.total == 0) continue;
    parts.push_back(fmt::format("{} of {} pages of {} are free{}", pool.free, pool.total,
                                pool.page_size == drivers::small_hugepage ? "2 MiB" : "1 GiB",
                                pool.node == drivers::any_numa_node ? "" : fmt::format(" on node {}", pool.node)));
  }
  return parts.empty() ? "none are reserved" : fmt::format("{}", fmt::join(parts, ", "));
}

std::map<int, std::size_t> bytes_by_node(const Machine& machine, const Needs& needs) {
  const std::size_t each_worker = (needs.eal.memory - needs.content) / needs.eal.cores.size();
  std::map<int, std::size_t> bytes;
  for (const unsigned core : needs.eal.cores) bytes[machine.node_of(core)] += each_worker;
  bytes[machine.node_of(needs.eal.cores.front())] +=
      drivers::total_memory(needs.eal) - (each_worker * needs.eal.cores.size());
  return bytes;
}

std::string amount_needed(const Machine& machine, const Needs& needs) {
  std::vector<std::string> parts;
  for (const auto& [node, bytes] : bytes_by_node(machine, needs)) {
    parts.push_back(fmt::format("{} MiB{}", units_for(bytes, mebibyte),
                                node == drivers::any_numa_node ? "" : fmt::format(" on node {}", node)));
  }
  return fmt::format("{}", fmt::join(parts, " and "));
}

// The command that tops up one of a node's pools, so that they hold `bytes` with `region` in one piece. Small pages are
// preferred, since large ones can seldom be had after boot. Empty if nothing is lacking, or nothing would do.
std::string top_up(const HugepagePools& pools, std::size_t bytes, std::size_t region) {
  const std::size_t lacking = bytes - std::min(bytes, free_bytes(pools));
  const bool held = drivers::holds_region(pools, region);
  if (held && lacking == 0) return {};
  for (const HugepagePool& pool : pools) {
    const std::optional<std::size_t> pages = held ? 0 : drivers::pages_lacking(pools, pool, region);
    if (pages) return pool.top_up(std::max(*pages, units_for(lacking, pool.page_size)));
  }
  return {};
}

// Adds to each node what it lacks, and leaves other programs what they use. Empty if no node lacks any.
std::string reserve_remedy(const Machine& machine, const Needs& needs) {
  const int home = machine.node_of(needs.eal.cores.front());
  std::vector<std::string> commands;
  for (const auto& [node, bytes] : bytes_by_node(machine, needs)) {
    HugepagePools pools = pools_for(machine, needs);
    std::erase_if(pools, [wanted = node](const HugepagePool& pool) {
      return pool.node != wanted && pool.node != drivers::any_numa_node;
    });
    std::string command = top_up(pools, bytes, node == home ? needs.eal.largest_region : 0);
    if (!command.empty()) commands.push_back(std::move(command));
  }
  return commands.empty() ? "" : fmt::format("Reserve them, until the next boot: {}", fmt::join(commands, " && "));
}

// Says so if it is the largest region that has no room.
std::string region_note(const Machine& machine, const Needs& needs) {
  if (drivers::holds_region(pools_for(machine, needs), needs.eal.largest_region)) return {};
  return fmt::format(
      "; {} MiB must lie in pages of one size on one node{}", units_for(needs.eal.largest_region, mebibyte),
      needs.eal.largest_region > drivers::largest_region_in(drivers::small_hugepage) ? ", of 1 GiB" : "");
}

}  // namespace

void survey_hugepages(const Machine& machine, Report& report) {
  Notes{report, "hugepages"}.unknown(page_inventory(machine));
}

void check_hugepages(const Machine& machine, const Needs& needs, Report& report) {
  const Notes notes{report, "hugepages"};
  if (drivers::has_option(needs.eal.extra, "--no-huge")) return notes.fine("not used, since eal has --no-huge");

  const std::string state =
      fmt::format("{} needed; {}{}{}", amount_needed(machine, needs), page_inventory(machine),
                  needs.running ? " (the running edge's are counted as its own)" : "", region_note(machine, needs));
  const std::size_t most = drivers::largest_region_in(drivers::large_hugepage);
  const bool too_large = needs.eal.largest_region > most;
  const std::string remedy = too_large
                                 ? fmt::format("In headway.toml, keep memory and tls_memory under {} GiB", most >> 30U)
                                 : reserve_remedy(machine, needs);
  drivers::Host host = machine.host;
  if (needs.running) {
    host.hugepage_pools = pools_for(machine, needs);
    host.free_hugepage_bytes = free_bytes(host.hugepage_pools);
  }

  try {
    if (!drivers::uses_hugepages(needs.eal, host)) {
      return notes.advice(state + "; the edge will use ordinary pages, which are slower",
                          remedy.empty() ? "This process may not take them. Raise its container's limit" : remedy);
    }
  } catch (const drivers::Error& error) {
    return remedy.empty() || too_large ? notes.quote(Verdict::fault, error) : notes.fault(state, remedy);
  }
  if (!remedy.empty()) return notes.advice(state + "; some will come from another node, which is slower", remedy);
  notes.fine(state);
}

}  // namespace headway::host
