#include "engine/host/check.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "drivers/eal_arguments.hpp"
#include "tests/host/server.hpp"

namespace headway::host::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;
using enum Verdict;

constexpr std::size_t mib = std::size_t{1} << 20U;

// The edge has workers on cores 5 and 6, each with 100 MiB, and 1,000 MiB of content. With DPDK's own 64 MiB that is
// 1,264 MiB, or 632 small pages.
class HostCheck : public ::testing::Test {
 protected:
  HostCheck() { use(Server::nic); }

  void use(const std::string& device) {
    needs.eal.devices = {device};
    needs.ports = {{.name = "wan", .device = drivers::Device{device}}};
  }
  [[nodiscard]] Machine machine() const {
    return {.host = drivers::read_host(server.root()), .interface = [this](const std::string&) { return eth1; }};
  }
  [[nodiscard]] Report report() const { return check(machine(), needs); }

  // Some finding of this check has this verdict, and these words in its text or remedy.
  void expect(const std::string& name, Verdict verdict, const std::string& words = "") const {
    const Report found = report();
    const auto fits = [&](const Finding& finding) {
      return finding.check == name && finding.verdict == verdict &&
             (finding.text + '\n' + finding.remedy).find(words) != std::string::npos;
    };
    EXPECT_TRUE(std::ranges::any_of(found, fits)) << name << ": " << words << '\n' << to_text(found);
  }
  void expect_no_fault() const { EXPECT_FALSE(has_fault(report())) << to_text(report()); }

  void set_content(std::size_t mebibytes) {
    needs.content = mebibytes * mib;
    needs.eal.memory = needs.content + (200 * mib);
    needs.eal.largest_region = needs.content + (4 * mib);
  }
  // By the check and by start-up alike.
  void expect_refusal(const std::string& remedy) const {
    expect("hugepages", fault, remedy);
    EXPECT_THAT([this] { drivers::derive_plan(needs.eal, machine().host); },
                ::testing::ThrowsMessage<drivers::Error>(HasSubstr(remedy)));
  }

  Server server;
  Needs needs{.eal = {.cores = {5, 6}, .memory = 1200 * mib, .largest_region = 1004 * mib}, .content = 1000 * mib};
  drivers::InterfaceFacts eth1{.name = "eth1", .driver = "ice", .bus_address = Server::nic, .up = true, .mtu = 1500};
};

TEST_F(HostCheck, AWellSetUpServerIsFineThroughout) {
  std::vector<std::string> checks;
  for (const Finding& finding : report()) {
    checks.push_back(finding.check);
    EXPECT_EQ(finding.verdict, fine) << finding.text;
  }
  EXPECT_THAT(checks, ::testing::ElementsAre("hugepages", "iommu", "driver", "iommu_group", "numa", "cores", "isolcpus",
                                             "nohz_full", "interrupts", "smt"));
}

TEST_F(HostCheck, MissingPagesAreAddedToThoseThatOthersUse) {
  server.set_pages(2048, {0, 0}, {500, 100});
  expect("hugepages", fault,
         "echo 1032 | sudo tee /sys/devices/system/node/node1/hugepages/hugepages-2048kB/nr_hugepages");
  server.set_pages(2048, {0, 0}, {1031, 631});
  expect("hugepages", fault);
  server.set_pages(2048, {0, 0}, {1032, 632});
  expect("hugepages", fine);
}

TEST_F(HostCheck, PagesOnTheWrongNodeAreOnlySlow) {
  server.set_pages(2048, {1024, 1024}, {0, 0});
  expect("hugepages", advice, "echo 632 | sudo tee /sys/devices/system/node/node1/");
  expect_no_fault();
}

TEST_F(HostCheck, EachWorkersMemoryIsWantedOnItsOwnNode) {
  needs.eal.cores = {5, 1};
  expect("hugepages", advice, "100 MiB on node 0 and 1164 MiB on node 1");
  expect("hugepages", advice, "echo 50 | sudo tee /sys/devices/system/node/node0/");
}

TEST_F(HostCheck, ARunningEdgeIsNotBlamedForItsOwnPages) {
  server.set_pages(2048, {0, 0}, {640, 8});
  needs.running = true;
  expect("hugepages", fine);
  expect_no_fault();
}

TEST_F(HostCheck, MuchContentNeedsLargePages) {
  set_content(20'480);
  server.set_pages(2048, {0, 0}, {20'000, 20'000});
  expect("hugepages", fault, "echo 21 | sudo tee /sys/devices/system/node/node1/hugepages/hugepages-1048576kB/");
  server.set_pages(1'048'576, {0, 0}, {21, 21});
  expect("hugepages", fine);
}

// 4,100 MiB are 2,050 small pages, and DPDK has taken one before.
TEST_F(HostCheck, ContentCannotSpanNodes) {
  set_content(4096);
  server.set_pages(2048, {1536, 1536}, {1536, 1536});
  expect("hugepages", fault, "echo 2180 | sudo tee /sys/devices/system/node/node1/hugepages/hugepages-2048kB/");
  expect_refusal("must lie in");
  server.set_pages(2048, {1536, 1536}, {2180, 2180});
  expect("hugepages", fine);
  expect_no_fault();
}

TEST_F(HostCheck, NorSizesOfPage) {
  set_content(4096);
  server.set_pages(1'048'576, {0, 0}, {2, 2});
  server.set_pages(2048, {0, 0}, {1536, 1536});
  expect_refusal("echo 2051 | sudo tee /sys/devices/system/node/node1/hugepages/hugepages-2048kB/");
  server.set_pages(2048, {0, 0}, {2051, 2051});
  expect("hugepages", fine);
}

TEST_F(HostCheck, NorThePageThatDpdkTakesFirst) {
  set_content(4096);
  server.set_pages(2048, {0, 0}, {0, 0});
  server.set_pages(1'048'576, {0, 0}, {5, 5});
  expect_refusal("must lie in");
  server.set_pages(1'048'576, {0, 0}, {6, 6});
  expect("hugepages", fine);
}

TEST_F(HostCheck, UnlessItFitsInWhatIsLeftOfThatPage) {
  set_content(256);
  server.set_pages(2048, {0, 0}, {0, 0});
  server.set_pages(1'048'576, {0, 0}, {1, 1});
  expect("hugepages", fine);
  EXPECT_NO_THROW(drivers::derive_plan(needs.eal, machine().host));
}

TEST_F(HostCheck, StartUpLeavesPagesThatAreMappedAheadToDpdk) {
  set_content(1024);
  server.set_pages(2048, {0, 0}, {0, 0});
  server.set_pages(1'048'576, {0, 0}, {2, 2});
  expect_refusal("must lie in");
  needs.eal.extra = {"--socket-mem=0,2048"};
  EXPECT_NO_THROW(drivers::derive_plan(needs.eal, machine().host));
}

// rte_config.h: RTE_MAX_MEMSEG_PER_LIST is 8,192, and RTE_MAX_MEM_MB_PER_LIST 32,768.
TEST_F(HostCheck, NorDpdksListsOfPages) {
  server.set_pages(2048, {0, 0}, {20'000, 20'000});
  set_content(16'380);
  expect("hugepages", fine);
  set_content(16'384);
  expect_refusal("echo 17 | sudo tee /sys/devices/system/node/node1/hugepages/hugepages-1048576kB/");
  server.set_pages(1'048'576, {0, 0}, {64, 64});
  set_content(32'764);
  expect("hugepages", fine);
  set_content(32'768);
  expect_refusal("under 32 GiB");
  needs.running = true;
  expect("hugepages", fault, "under 32 GiB");
}

TEST_F(HostCheck, AVirtualDeviceDoesWithoutPagesThatCannotHoldTheContent) {
  use("net_af_packet0,iface=eth1");
  set_content(4096);
  server.set_pages(2048, {1536, 1536}, {1536, 1536});
  expect("hugepages", advice, "ordinary pages");
  EXPECT_THAT(drivers::derive_plan(needs.eal, machine().host).arguments, ::testing::Contains("--no-huge"));
  set_content(std::size_t{8} << 20U);
  expect_refusal("8 TiB");
}

TEST_F(HostCheck, AVirtualDeviceDoesWithoutHugepages) {
  use("net_af_xdp0,iface=eth1");
  server.set_pages(2048, {0, 0}, {0, 0});
  expect("hugepages", advice, "ordinary pages");
  expect_no_fault();
  needs.eal.extra = {"--no-huge"};
  expect("hugepages", fine);
}

TEST_F(HostCheck, AKernelWithoutNumaHasOnePool) {
  server.remove("/sys/devices/system/node");
  server.write("/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages", "0");
  server.write("/sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "0");
  expect("hugepages", fault, "echo 632 | sudo tee /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages");
  expect("numa", fine);
}

TEST_F(HostCheck, TheRemedyForNoIommuSuitsTheMachine) {
  server.remove("/sys/class/iommu/dmar0");
  server.add_device(Server::nic, "ice");
  expect("iommu", fault, "intel_iommu=on");
  server.write("/proc/cpuinfo", "vendor_id\t: AuthenticAMD\nflags\t\t: fpu vme");
  expect("iommu", fault, "Switch the IOMMU on in the firmware");
  server.write("/proc/cpuinfo", "vendor_id\t: AuthenticAMD\nflags\t\t: fpu hypervisor lahf_lm");
  expect("iommu", fault, "echo 1 | sudo tee /sys/module/vfio/parameters/enable_unsafe_noiommu_mode");
}

TEST_F(HostCheck, NoIommuModeWorksAndIsUnsafe) {
  server.remove("/sys/class/iommu/dmar0");
  server.remove("/dev/vfio/42");
  server.write("/dev/vfio/noiommu-42", "");
  server.write("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y");
  expect("iommu", advice, "no-IOMMU mode");
  expect_no_fault();
}

TEST_F(HostCheck, AGroupMayHoldBridgesAndIdleDevicesButNoneOfTheKernels) {
  server.add_device("0000:ae:00.0", "pcieport");
  server.add_device("0000:af:00.2", "");
  server.add_device("0000:af:00.3", "vfio-pci");
  expect("iommu_group", fine);
  server.add_device("0000:af:00.1", "ice");
  expect("iommu_group", fault, "echo 0000:af:00.1 | sudo tee /sys/bus/pci/devices/0000:af:00.1/driver/unbind");
}

TEST_F(HostCheck, ANicMustBeThereAndBoundForDpdk) {
  server.add_device(Server::nic, "ice");
  expect("driver", fault, "dpdk-devbind.py --bind=vfio-pci 0000:af:00.0");
  expect("iommu_group", fine);
  server.add_device(Server::nic, "uio_pci_generic");
  expect("driver", advice, "--bind=vfio-pci");
  use("0000:01:00.0");
  expect("driver", fault, "there is no PCI device 0000:01:00.0");
}

TEST_F(HostCheck, ABifurcatedNicStaysWithTheKernelAndNeedsNoIommu) {
  server.remove("/sys/class/iommu/dmar0");
  server.add_device(Server::nic, "mlx5_core", "0x15b3");
  expect("driver", fine, "must stay");
  expect_no_fault();
  for (const char* driver : {"vfio-pci", ""}) {
    server.add_device(Server::nic, driver, "0x15b3");
    expect("driver", fault, "echo 0000:af:00.0 | sudo tee /sys/bus/pci/drivers_probe");
    EXPECT_THAT(to_text(report()), Not(HasSubstr("--bind=vfio-pci")));
  }
}

TEST_F(HostCheck, TheRightsOfWhoeverChecksAreNoFault) {
  server.write("/proc/self/status", "CapEff:\t0000000000000000\nCpus_allowed_list:\t0-15");
  expect("rights", advice, "--memlock=unlimited");
  expect_no_fault();
  use("net_af_xdp0,iface=eth1");
  expect("rights", advice, "setcap");
  expect("interface", fine);
  expect_no_fault();
}

TEST_F(HostCheck, WorkersBelongOnTheNicsNode) {
  needs.eal.cores = {1, 2, 5};
  expect("numa", advice, "away from cores 1-2\nIn headway.toml, choose cores among 4-7,12-15");
  use("net_af_xdp0,iface=eth1");
  expect("numa", advice, "away from cores 1-2");
  server.write("/sys/bus/pci/devices/0000:af:00.0/numa_node", "-1");
  expect("numa", unknown);
}

TEST_F(HostCheck, AfXdpMustReadEveryQueueAndAskForNoMore) {
  eth1.receive_queues = 8;
  use("net_af_xdp0,iface=eth1,queue_count=2");
  expect("interface", fault, "ethtool -L eth1 combined 2");
  use("net_af_xdp0,iface=eth1,start_queue=6,queue_count=2");
  expect("interface", fine);
  use("net_af_xdp0,iface=eth1,start_queue=7,queue_count=2");
  expect("interface", fault, "ethtool -L eth1 combined 9");
  use("net_af_xdp0,iface=eth1,queue_count=two");
  expect("interface", fault, "whole number");
}

TEST_F(HostCheck, GroHarmsAPacketSocketAndLroBoth) {
  eth1.gro = true;
  use("net_af_xdp0,iface=eth1");
  expect("offloads", fine);
  eth1.lro = true;
  expect("offloads", advice, "ethtool -K eth1 lro off");
  use("net_af_packet0,iface=eth1");
  expect("offloads", advice, "ethtool -K eth1 gro off lro off");
}

TEST_F(HostCheck, AfXdpMustSeeTheTagsOfItsVlan) {
  eth1.strips_vlan = true;
  use("net_af_xdp0,iface=eth1");
  expect("interface", fine);
  needs.ports.front().tagged = true;
  expect("interface", fault, "ethtool -K eth1 rxvlan off");
}

TEST_F(HostCheck, ATapMustBeTheKernelsOnlyEar) {
  use("net_af_packet0,iface=eth1");
  needs.ports.front().tap = "host0";
  expect("tap", fault, "modprobe tun");
  server.write("/dev/net/tun", "");
  expect("tap", fine);
  eth1.takes_in_ip = true;
  expect("tap", advice, "net/ipv4/conf/eth1/rp_filter=1");
  expect("tap", advice, "From a console, since this cuts off SSH over eth1, move its addresses and routes to host0");
}

TEST_F(HostCheck, IsolationIsAddedToWhatOthersHave) {
  needs.eal.cores = {4, 5, 7};
  expect("isolcpus", advice, "other tasks on cores 4,7");
  expect("isolcpus", advice, "isolcpus=managed_irq,domain,4-7,13-14\"");
  expect("nohz_full", advice, "nohz_full=4-7\"");
  expect_no_fault();
}

TEST_F(HostCheck, AParameterThatIsThereIsReplaced) {
  needs.eal.cores = {4, 5};
  server.write("/proc/cmdline", "ro isolcpus=5-6,13-14 quiet nohz_full=5-6");
  expect("isolcpus", advice, "Replace isolcpus=5-6,13-14 with isolcpus=managed_irq,domain,4-6,13-14 ");
  expect("nohz_full", advice, "Replace nohz_full=5-6 with nohz_full=4-6 ");
  EXPECT_THAT(to_text(report()), Not(HasSubstr("$GRUB_CMDLINE_LINUX")));
}

TEST_F(HostCheck, AnEmptyListHoldsNoCoreZero) {
  needs.eal.cores = {0};
  server.write("/sys/devices/system/cpu/isolated", "");
  server.write("/sys/devices/system/cpu/nohz_full", "(null)");
  expect("isolcpus", advice, "choose other cores");
  expect("nohz_full", advice, "choose other cores");
  server.remove("/sys/devices/system/cpu/nohz_full");
  expect("nohz_full", advice, "CONFIG_NO_HZ_FULL");
}

TEST_F(HostCheck, OnlyLiveMovableInterruptsAreSentToTheHostsCores) {
  for (const int number : {9, 101, 102, 103}) server.add_interrupt(number, "6");
  server.remove("/proc/irq/102/handler");
  std::filesystem::permissions(server.root() + "/proc/irq/103/smp_affinity_list", std::filesystem::perms::owner_read);
  expect("interrupts", advice,
         "for irq in 9 101; do echo 0-4,7-12,15 | sudo tee /proc/irq/$irq/smp_affinity_list; done");
}

TEST_F(HostCheck, AWorkerWantsAWholePhysicalCore) {
  needs.eal.cores = {5, 13};
  expect("smt", advice, "cores 5,13 share");
  needs.eal.cores = {5, 7};
  expect("smt", advice, "chcpu --disable 15");
}

TEST_F(HostCheck, WhatElseStopsStartUpIsAFault) {
  needs.eal.extra = {"-l", "3"};
  expect("settings", fault, "choose cores");
  needs.eal.cores = {16};
  expect("cores", fault, "core 16 does not exist");
}

TEST_F(HostCheck, WithoutSettingsItSaysWhatThereIs) {
  server.add_device("0000:ae:00.0", "pcieport");
  const Report found = survey(machine(), "no such folder");
  EXPECT_FALSE(has_fault(found));
  const std::string text = to_text(found);
  EXPECT_THAT(text, ContainsRegex("unknown +settings +no such folder"));
  EXPECT_THAT(text, HasSubstr("1024 of 1024 pages of 2 MiB are free on node 1"));
  EXPECT_THAT(text, HasSubstr("0000:af:00.0 is bound to vfio-pci, on node 1, in IOMMU group 42"));
  EXPECT_THAT(text, HasSubstr("isolcpus: 5-6,13-14"));
  EXPECT_THAT(text, Not(HasSubstr("0000:ae:00.0")));
}

}  // namespace
}  // namespace headway::host::testing
