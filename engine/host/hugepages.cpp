// Hugepages: their size, their number and their NUMA nodes. The files are those of the kernel's hugetlbpage.rst.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "drivers/eal_arguments.hpp"
#include "engine/host/parts.hpp"

namespace headway::host {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20U;
constexpr std::size_t small_page = 2 * mebibyte;
constexpr std::size_t large_page = 1024 * mebibyte;
constexpr std::array page_sizes{small_page, large_page};
// DPDK joins at most 8,192 pages into one region, and the content is one region.
constexpr std::size_t most_in_small_pages = 8192 * small_page;

std::size_t units_for(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit;
}

// The pages of one size on one node, or on all.
struct PagePool {
  std::string folder;
  std::size_t size = 0;
  std::size_t total = 0;
  std::size_t free = 0;

  PagePool(const Machine& machine, int node, std::size_t page_size)
      : folder(fmt::format(
            "{}/hugepages/hugepages-{}kB",
            node == drivers::any_numa_node ? "/sys/kernel/mm" : fmt::format("/sys/devices/system/node/node{}", node),
            page_size / 1024)),
        size(page_size),
        total(machine.number(folder + "/nr_hugepages")),
        free(machine.number(folder + "/free_hugepages")) {}

  [[nodiscard]] std::size_t bytes_for(const Needs& needs) const { return (needs.running ? total : free) * size; }
};

std::vector<int> numa_nodes(const Machine& machine) {
  const Cores online = machine.cores("/sys/devices/system/node/online");  // the notation is the same
  if (online.empty()) return {drivers::any_numa_node};
  return {online.begin(), online.end()};
}

std::string page_inventory(const Machine& machine) {
  std::vector<std::string> parts;
  for (const int node : numa_nodes(machine)) {
    for (const std::size_t size : page_sizes) {
      const PagePool pool{machine, node, size};
      if (pool.total == 0) continue;
      parts.push_back(fmt::format("{} of {} pages of {} are free{}", pool.free, pool.total,
                                  size == small_page ? "2 MiB" : "1 GiB",
                                  node == drivers::any_numa_node ? "" : fmt::format(" on node {}", node)));
    }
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

// Adds to each node what it lacks, and leaves other programs what they use. Empty if no node lacks any.
std::string reserve_remedy(const Machine& machine, const Needs& needs) {
  const bool large_only = needs.content > most_in_small_pages;
  std::vector<std::string> commands;
  for (const auto& [node, bytes] : bytes_by_node(machine, needs)) {
    const PagePool small{machine, node, small_page};
    const PagePool large{machine, node, large_page};
    const std::size_t there = large.bytes_for(needs) + (large_only ? 0 : small.bytes_for(needs));
    if (there >= bytes) continue;
    const PagePool& pool = large_only ? large : small;
    commands.push_back(
        write_command(std::to_string(pool.total + units_for(bytes - there, pool.size)), pool.folder + "/nr_hugepages"));
  }
  return commands.empty() ? "" : fmt::format("Reserve them, until the next boot: {}", fmt::join(commands, " && "));
}

}  // namespace

void survey_hugepages(const Machine& machine, Report& report) {
  Notes{report, "hugepages"}.unknown(page_inventory(machine));
}

void check_hugepages(const Machine& machine, const Needs& needs, Report& report) {
  const Notes notes{report, "hugepages"};
  if (drivers::has_option(needs.eal.extra, "--no-huge")) return notes.fine("not used, since eal has --no-huge");

  const std::string state = fmt::format("{} needed; {}{}", amount_needed(machine, needs), page_inventory(machine),
                                        needs.running ? " (the running edge's are counted as its own)" : "");
  const std::string remedy = reserve_remedy(machine, needs);
  const PagePool large{machine, drivers::any_numa_node, large_page};
  drivers::Host host = machine.host;
  if (needs.running) {
    const PagePool small{machine, drivers::any_numa_node, small_page};
    host.free_hugepage_bytes = large.bytes_for(needs) + small.bytes_for(needs);
  }

  try {
    if (!drivers::uses_hugepages(needs.eal, host)) {
      return notes.advice(state + "; the edge will use ordinary pages, which are slower",
                          remedy.empty() ? "This process may not take them. Raise its container's limit" : remedy);
    }
  } catch (const drivers::Error& error) {
    return remedy.empty() ? notes.quote(Verdict::fault, error) : notes.fault(state, remedy);
  }
  if (needs.content > most_in_small_pages && large.bytes_for(needs) < needs.content) {
    return notes.fault(state + "; over 16 GiB of content needs pages of 1 GiB", remedy);
  }
  if (!remedy.empty()) return notes.advice(state + "; some will come from another node, which is slower", remedy);
  notes.fine(state);
}

}  // namespace headway::host
