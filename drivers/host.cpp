#include "drivers/host.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/capability.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <climits>
#include <sstream>

#include "drivers/eal.hpp"
#include "drivers/system_files.hpp"
#include "engine/base/descriptor.hpp"

namespace headway::drivers {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20U;
constexpr std::array<std::size_t, 2> hugepage_sizes{small_hugepage, large_hugepage};

std::size_t mebibytes(std::size_t bytes) {
  return (bytes + mebibyte - 1) / mebibyte;
}

std::size_t free_hugepage_bytes(const std::string& root, std::size_t page_size) {
  const auto folder = fmt::format("{}/sys/kernel/mm/hugepages/hugepages-{}kB/", root, page_size / 1024);
  const std::size_t unused = to_number(read_text(folder + "free_hugepages"));
  const std::size_t promised = to_number(read_text(folder + "resv_hugepages"));
  return (unused - std::min(unused, promised)) * page_size;
}

// A container sees the machine's free pages even when it may take none.
bool can_take_hugepage(std::size_t page_size) {
  const auto size_flag = static_cast<unsigned>(std::countr_zero(page_size)) << unsigned{MAP_HUGE_SHIFT};
  const Descriptor file{memfd_create("trial", MFD_CLOEXEC | MFD_HUGETLB | size_flag)};
  return file && fallocate(file.get(), 0, 0, static_cast<off_t>(page_size)) == 0;
}

bool has_capability(const Host& host, unsigned capability) {
  return ((host.capabilities >> capability) & 1U) != 0;
}

void require_capabilities(bool held, const Host& host, const Device& device, std::string_view names) {
  if (held) return;
  std::array<char, PATH_MAX> program{};
  const bool known = readlink((host.root + "/proc/self/exe").c_str(), program.data(), program.size() - 1) > 0;
  throw Forbidden(fmt::format("{0} needs {1}. Run as root, or grant that: sudo setcap {1}+ep {2}", device.name(), names,
                              known ? program.data() : "PROGRAM"));
}

void check_opens(const Host& host, const Device& device, const std::string& node, std::string_view module) {
  if (!accessible(host.root + node, F_OK)) {
    throw Error(
        fmt::format("{} needs {}, which is missing. Load its module (sudo modprobe {}), or pass it into the "
                    "container",
                    device.name(), node, module));
  }
  if (!accessible(host.root + node, R_OK | W_OK)) {
    throw Forbidden(fmt::format("{0} needs {1}, which this user may not open. Allow it: sudo setfacl -m u:{2}:rw {1}",
                                device.name(), node, getuid()));
  }
}

void check_interface(const Host& host, const Device& device) {
  const std::string name = device.argument("iface").value_or("");
  if (name.empty()) {
    throw Error(fmt::format("{0} names no interface. Write \"{0},iface=NAME\", with a name from: ip -brief link",
                            device.name()));
  }
  // Unlike /sys/class/net, this follows the process into a new network namespace.
  std::istringstream lines(read_text(host.root + "/proc/net/dev"));
  for (std::string line; std::getline(lines >> std::ws, line);) {
    if (line.starts_with(name + ':')) return;
  }
  throw Error(fmt::format("{}: there is no interface \"{}\" in this network namespace. List them: ip -brief link",
                          device.name(), name));
}

void check_pci(const Host& host, const Device& device, std::size_t memory) {
  const std::string folder = host.root + "/sys/bus/pci/devices/" + device.name();
  if (!accessible(folder, F_OK)) {
    throw Error(fmt::format("there is no PCI device {}. List them: dpdk-devbind.py --status-dev net", device.name()));
  }
  const std::string driver = link_name(folder + "/driver");
  if (driver == "vfio-pci") {
    const std::string group = link_name(folder + "/iommu_group");
    const bool no_iommu = accessible(host.root + "/dev/vfio/noiommu-" + group, F_OK);
    check_opens(host, device, (no_iommu ? "/dev/vfio/noiommu-" : "/dev/vfio/") + group, "vfio-pci");
    check_lockable(host, device, memory);
  } else if (is_uio(driver)) {
    // Without an IOMMU, DPDK must read physical addresses.
    require_capabilities(has_capability(host, CAP_SYS_ADMIN), host, device, "cap_sys_admin,cap_dac_override");
  } else if (is_bifurcated(driver)) {
    require_capabilities(has_capability(host, CAP_NET_RAW), host, device, "cap_net_raw,cap_net_admin,cap_ipc_lock");
    check_lockable(host, device, memory);
  } else {
    throw Error(
        fmt::format("PCI device {0} is bound to {1}, so DPDK cannot use it. This takes it from the kernel: "
                    "sudo modprobe vfio-pci && sudo dpdk-devbind.py --bind=vfio-pci {0}",
                    device.name(), driver.empty() ? "no driver" : driver));
  }
}

}  // namespace

Host read_host(const std::string& root) {
  const std::string status = read_text(root + "/proc/self/status");
  const std::string lockable = word_after(read_text(root + "/proc/self/limits"), "Max locked memory");
  Host host{.root = root};
  host.current_cores = parse_cores(word_after(status, "Cpus_allowed_list:"));
  host.permitted_cores = host.current_cores;
  host.online_cores = parse_cores(read_text(root + "/sys/devices/system/cpu/online"));
  for (const std::size_t size : hugepage_sizes) host.free_hugepage_bytes += free_hugepage_bytes(root, size);
  host.hugepage_pools = read_hugepage_pools(root);
  host.has_hugepage_mount = read_text(root + "/proc/mounts").find(" hugetlbfs ") != std::string::npos;
  host.capabilities = to_number(word_after(status, "CapEff:"), 16);
  const std::string users = read_text(root + "/proc/self/uid_map");
  host.in_user_namespace = !users.empty() && users.find(" 4294967295") == std::string::npos;
  const bool exempt = has_capability(host, CAP_IPC_LOCK) && !host.in_user_namespace;
  host.lockable_bytes = exempt || lockable == "unlimited" ? SIZE_MAX : to_number(lockable);
  return host;
}

Host inspect_host() {
  Host host = read_host("");
  host.current_cores = cores_of_this_thread();
  if (move_to_cores(host.online_cores)) host.permitted_cores = cores_of_this_thread();
  move_to_cores(host.current_cores);

  host.free_hugepage_bytes = 0;
  for (const std::size_t size : hugepage_sizes) {
    const std::size_t bytes = free_hugepage_bytes("", size);
    if (bytes != 0 && can_take_hugepage(size)) {
      host.free_hugepage_bytes += bytes;
      continue;
    }
    for (HugepagePool& pool : host.hugepage_pools) {
      if (pool.page_size == size) pool.free = 0;
    }
  }
  return host;
}

bool move_to_cores(std::span<const unsigned> cores) {
  cpu_set_t set{};
  for (const unsigned core : cores) CPU_SET(core, &set);
  return sched_setaffinity(0, sizeof set, &set) == 0;
}

std::vector<unsigned> cores_of_this_thread() {
  cpu_set_t set{};
  sched_getaffinity(0, sizeof set, &set);
  std::vector<unsigned> cores;
  for (unsigned core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &set)) cores.push_back(core);
  }
  return cores;
}

bool is_bifurcated(std::string_view driver) {
  return driver == "mlx5_core" || driver == "mlx4_core" || driver == "mana";
}

bool is_uio(std::string_view driver) {
  return driver == "igb_uio" || driver == "uio_pci_generic";
}

int numa_node_of(unsigned core, const std::string& root) {
  constexpr int most_nodes = 64;
  for (int node = 0; node < most_nodes; ++node) {
    if (accessible(fmt::format("{}/sys/devices/system/cpu/cpu{}/node{}", root, core, node), F_OK)) return node;
  }
  return any_numa_node;
}

void check_cores(const Host& host, std::span<const unsigned> cores) {
  for (const unsigned core : cores) {
    if (std::ranges::count(host.permitted_cores, core) != 0) continue;
    const auto choice = fmt::format("Choose among cores {}", fmt::join(host.permitted_cores, ", "));
    if (std::ranges::count(host.online_cores, core) != 0) {
      throw Error(
          fmt::format("core {} is outside this process's cpuset. {}, or widen the set: "
                      "sudo systemctl set-property UNIT AllowedCPUs=LIST, or docker update --cpuset-cpus LIST",
                      core, choice));
    }
    const auto folder = fmt::format("/sys/devices/system/cpu/cpu{}", core);
    if (accessible(host.root + folder, F_OK)) {
      throw Error(
          fmt::format("core {} is offline. {}, or start it: echo 1 | sudo tee {}/online", core, choice, folder));
    }
    throw Error(fmt::format("core {} does not exist. {} (see: lscpu --extended)", core, choice));
  }
}

void check_hugepages(const Host& host, std::size_t memory, bool needs_mount) {
  if (host.free_hugepage_bytes < memory) {
    const std::size_t wanted = (mebibytes(memory) + 1) / 2 * 2;
    throw Error(
        fmt::format("{} MiB of hugepages are needed, and {} MiB are free. Reserve them, adding what other programs "
                    "use: sudo dpdk-hugepages.py --pagesize 2M --setup {}M (virtual devices also run with --no-huge)",
                    mebibytes(memory), host.free_hugepage_bytes / mebibyte, wanted));
  }
  if (needs_mount && !host.has_hugepage_mount) {
    throw Error(
        "hugetlbfs is not mounted. Mount it: sudo mkdir -p /dev/hugepages && "
        "sudo mount -t hugetlbfs nodev /dev/hugepages");
  }
}

void check_lockable(const Host& host, const Device& device, std::size_t memory) {
  if (host.lockable_bytes >= memory) return;
  throw Forbidden(
      fmt::format("{} locks up to {} MiB of memory, and the limit is {} MiB. Raise it in this shell: "
                  "sudo prlimit --memlock=unlimited --pid $$ (under systemd, set LimitMEMLOCK=infinity)",
                  device.name(), mebibytes(memory), host.lockable_bytes / mebibyte));
}

void check_device(const Host& host, const Device& device, std::size_t memory) {
  if (device.borrows_interface()) check_interface(host, device);
  const bool raw = has_capability(host, CAP_NET_RAW);
  const bool admin = has_capability(host, CAP_NET_ADMIN);
  const bool bpf = has_capability(host, CAP_BPF) || has_capability(host, CAP_SYS_ADMIN);
  switch (device.kind()) {
    case DeviceKind::pci:
      check_pci(host, device, memory);
      break;
    case DeviceKind::af_packet:
      require_capabilities(raw, host, device, "cap_net_raw");
      break;
    case DeviceKind::af_xdp:
      if (host.in_user_namespace) {
        throw Forbidden(device.name() + " cannot load its XDP program in a user namespace. Use sudo, or net_af_packet");
      }
      require_capabilities(raw && admin && bpf, host, device, "cap_net_raw,cap_net_admin,cap_sys_admin,cap_ipc_lock");
      check_lockable(host, device, memory);
      break;
    case DeviceKind::tap:
      require_capabilities(admin, host, device, "cap_net_admin");
      check_opens(host, device, "/dev/net/tun", "tun");
      break;
    case DeviceKind::memif:
    case DeviceKind::other:
      break;
  }
}

}  // namespace headway::drivers
