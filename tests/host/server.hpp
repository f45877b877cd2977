// A made-up server, as a tree of /sys, /proc and /dev. The layout follows the kernel's documentation: hugetlbpage.rst,
// vfio.rst, cputopology.rst, irq-affinity.rst and ABI/testing/sysfs-bus-pci.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>

namespace headway::host::testing {

// It begins well set up. Node 0 has cores 0-3 and node 1 cores 4-7; their sibling threads are 8-15. Cores 5 and 6 are
// isolated with their siblings. An Intel NIC on node 1 is bound to vfio-pci, and the process is root's.
class Server {
 public:
  static constexpr const char* nic = "0000:af:00.0";

  Server() {
    if (mkdtemp(root_.data()) == nullptr) throw std::runtime_error{"cannot make " + root_};
    write("/proc/self/status", "CapEff:\t000001ffffffffff\nCpus_allowed_list:\t0-15");
    write("/proc/self/limits", "Max locked memory         8388608              8388608              bytes");
    write("/proc/self/uid_map", "         0          0 4294967295");
    write("/proc/cpuinfo", "vendor_id\t: GenuineIntel\nflags\t\t: fpu vme");
    write("/proc/net/dev", "Inter-|   Receive\n face |bytes\n    lo: 0 0\n  eth1: 0 0");
    write("/sys/devices/system/cpu/online", "0-15");
    write("/sys/devices/system/cpu/isolated", "5-6,13-14");
    write("/sys/devices/system/cpu/nohz_full", "5-6");
    write("/sys/devices/system/node/online", "0-1");
    write("/sys/devices/system/node/node1/cpulist", "4-7,12-15");
    for (unsigned core = 0; core < 16; ++core) {
      const std::string folder = "/sys/devices/system/cpu/cpu" + std::to_string(core);
      const std::string node = "node" + std::to_string(core % 8 / 4);
      write(folder + "/topology/thread_siblings_list", std::to_string(core % 8) + ',' + std::to_string((core % 8) + 8));
      link(std::filesystem::path{folder} / node, std::filesystem::path{"../../node"} / node);
    }
    set_pages(2048, {0, 0}, {1024, 1024});
    write("/sys/class/iommu/dmar0/uevent", "");
    add_device(nic, "vfio-pci");
    write("/dev/vfio/42", "");
    add_interrupt(30, "0");
  }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() { std::filesystem::remove_all(root_); }

  [[nodiscard]] const std::string& root() const { return root_; }

  void write(const std::string& path, const std::string& line) const { std::ofstream{prepared(path)} << line << '\n'; }
  void remove(const std::string& path) const { std::filesystem::remove_all(root_ + path); }
  void link(const std::string& path, const std::string& target) const {
    remove(path);
    std::filesystem::create_symlink(target, prepared(path));
  }

  struct Pages {
    int total = 0;
    int free = 0;
  };
  void set_pages(int kibibytes, Pages node0, Pages node1) const {
    const auto set = [&](const std::string& parent, Pages pages) {
      const std::string folder = parent + "/hugepages/hugepages-" + std::to_string(kibibytes) + "kB";
      write(folder + "/nr_hugepages", std::to_string(pages.total));
      write(folder + "/free_hugepages", std::to_string(pages.free));
    };
    set("/sys/devices/system/node/node0", node0);
    set("/sys/devices/system/node/node1", node1);
    set("/sys/kernel/mm", {node0.total + node1.total, node0.free + node1.free});
  }

  // On node 1, and in IOMMU group 42.
  void add_device(const std::string& address, const std::string& driver, const std::string& vendor = "0x8086") const {
    const std::string folder = "/sys/bus/pci/devices/" + address;
    write(folder + "/vendor", vendor);
    write(folder + "/class", driver == "pcieport" ? "0x060400" : "0x020000");
    write(folder + "/numa_node", "1");
    remove(folder + "/driver");
    if (!driver.empty()) link(folder + "/driver", "../../drivers/" + driver);
    link(folder + "/iommu_group", "../../../../kernel/iommu_groups/42");
    link("/sys/kernel/iommu_groups/42/devices/" + address, "../../../../bus/pci/devices/" + address);
  }

  void add_interrupt(int number, const std::string& core) const {
    const std::string folder = "/proc/irq/" + std::to_string(number);
    write(folder + "/smp_affinity_list", "0-15");
    write(folder + "/effective_affinity_list", core);
    std::filesystem::create_directory(root_ + folder + "/handler");
  }

 private:
  [[nodiscard]] std::filesystem::path prepared(const std::string& path) const {
    std::filesystem::path whole = root_ + path;
    std::filesystem::create_directories(whole.parent_path());
    return whole;
  }

  std::string root_ = "/tmp/headway-server-XXXXXX";
};

}  // namespace headway::host::testing
