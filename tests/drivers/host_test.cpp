#include "drivers/host.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "drivers/eal_arguments.hpp"
#include "drivers/quirks.hpp"

namespace headway::drivers::testing {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsSupersetOf;
using ::testing::Not;

constexpr std::size_t mib = std::size_t{1} << 20U;
constexpr const char* nic = "0000:3b:00.0";
constexpr const char* nic_folder = "sys/bus/pci/devices/0000:3b:00.0";

// Begins as root on a four-core machine with one interface and no hugepages.
class FakeHost : public ::testing::Test {
 protected:
  void SetUp() override {
    ASSERT_NE(mkdtemp(root_.data()), nullptr);
    set_process("0-3", "000001ffffffffff");
    write("sys/devices/system/cpu/online", "0-3\n");
    write("proc/self/limits", "Max locked memory         8388608              8388608              bytes\n");
    write("proc/self/uid_map", "         0          0 4294967295\n");
    write("proc/net/dev", "Inter-|   Receive\n face |bytes\n    lo: 0 0\n   e10: 0 0\n");
  }
  void TearDown() override { std::filesystem::remove_all(root_); }

  void write(const std::string& name, const std::string& text) const {
    const std::filesystem::path path = root_ + '/' + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text;
  }
  void set_process(const std::string& cores, const std::string& capabilities) const {
    write("proc/self/status", "CapEff:\t" + capabilities + "\nCpus_allowed:\tf\nCpus_allowed_list:\t" + cores + '\n');
  }
  void reserve_hugepages(int count) const {
    write("sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", std::to_string(count) + '\n');
  }
  void add_nic(const std::string& driver) const {
    write(std::string{nic_folder} + "/vendor", "0x8086\n");
    std::filesystem::create_symlink("../../drivers/" + driver, root_ + '/' + nic_folder + "/driver");
    std::filesystem::create_symlink("../../iommu_groups/42", root_ + '/' + nic_folder + "/iommu_group");
  }

  [[nodiscard]] Host host() const { return read_host(root_); }
  [[nodiscard]] std::vector<std::string> arguments(const EalOptions& options) const {
    return derive_plan(options, host()).arguments;
  }
  template <typename Action>
  static std::string error_of(Action action) {
    try {
      action();
    } catch (const Error& error) {
      return error.what();
    }
    return "accepted";
  }
  [[nodiscard]] std::string verdict(const EalOptions& options) const {
    return error_of([&] { derive_plan(options, host()); });
  }
  [[nodiscard]] std::string verdict(const std::string& device) const { return verdict({{1}, {device}}); }
  [[nodiscard]] Device completed(const std::string& device, std::uint16_t mtu = 1500) const {
    return with_defaults(Device{device}, mtu, 2, host());
  }

  std::string root_ = ::testing::TempDir() + "host-XXXXXX";
};

TEST_F(FakeHost, VirtualDevicesRunWithoutHugepagesPciOrFiles) {
  reserve_hugepages(81);  // one short of the 100 MiB and DPDK's own 64
  EXPECT_THAT(arguments({{1, 2}, {"net_memif0"}, 100 * mib}),
              IsSupersetOf({"--lcores=0@(0,3)", "--no-pci", "--no-huge", "-m164", "--no-shconf", "--no-telemetry"}));
}

TEST_F(FakeHost, HugepagesAreUsedWhenEnoughAreFree) {
  reserve_hugepages(82);
  EXPECT_THAT(arguments({{1}, {"net_memif0"}, 100 * mib}), AllOf(Contains("--in-memory"), Not(Contains("--no-huge"))));
  write("sys/kernel/mm/hugepages/hugepages-2048kB/resv_hugepages", "1\n");
  EXPECT_THAT(arguments({{1}, {"net_memif0"}, 100 * mib}), Contains("--no-huge"));
}

TEST_F(FakeHost, ExtraArgumentsOverrideDerivedOnes) {
  reserve_hugepages(1000);
  EXPECT_THAT(arguments({.cores = {1}, .extra = {"--no-huge", "-m", "900", "--log-level=debug"}}),
              AllOf(Contains("900"), Not(Contains("-m64")), Not(Contains("--in-memory")),
                    Not(Contains("--log-level=*:error"))));
  EXPECT_THAT(verdict({.cores = {1}, .extra = {"-l", "0-1"}}), HasSubstr("`cores`"));
}

TEST_F(FakeHost, ControlSharesTheCoresWhenEveryOneIsAWorkers) {
  EXPECT_THAT(arguments({{0, 1, 2, 3}}), Contains("--lcores=0@(0,1,2,3)"));
}

TEST_F(FakeHost, CoresMayHaveNumbersBeyondDpdksLcores) {
  set_process("0,300-301", "0");
  EXPECT_THAT(arguments({{300}}), Contains("--lcores=0@(0,301)"));
}

TEST_F(FakeHost, ACoreThatCannotBeUsedIsExplained) {
  set_process("0-1", "0");
  write("sys/devices/system/cpu/cpu4/online", "0\n");
  EXPECT_THAT(verdict(EalOptions{{2}}), HasSubstr("AllowedCPUs"));
  EXPECT_THAT(verdict(EalOptions{{4}}), HasSubstr("echo 1 | sudo tee /sys/devices/system/cpu/cpu4/online"));
  EXPECT_THAT(verdict(EalOptions{{5}}), HasSubstr("core 5 does not exist. Choose among cores 0, 1"));
}

TEST_F(FakeHost, APciDeviceMustExistAndBeTakenFromTheKernel) {
  EXPECT_THAT(verdict(nic), HasSubstr("dpdk-devbind.py --status"));
  add_nic("ixgbe");
  EXPECT_THAT(verdict("3B:00.0"), AllOf(HasSubstr("bound to ixgbe"), HasSubstr("--bind=vfio-pci 0000:3b:00.0")));
}

TEST_F(FakeHost, AVfioDeviceNeedsItsGroupLockedMemoryAndHugepages) {
  add_nic("vfio-pci");
  set_process("0-3", "0");
  EXPECT_THAT(verdict(nic), HasSubstr("/dev/vfio/42"));
  write("dev/vfio/42", "");
  EXPECT_THAT(verdict(nic), HasSubstr("prlimit --memlock"));
  write("proc/self/limits", "Max locked memory  unlimited  unlimited  bytes\n");
  EXPECT_THAT(verdict(nic), HasSubstr("dpdk-hugepages.py --pagesize 2M --setup 64M"));
  reserve_hugepages(32);
  EXPECT_THAT(arguments({{1}, {nic}}), AllOf(Contains("--allow=0000:3b:00.0"), Not(Contains("--no-pci"))));
}

TEST_F(FakeHost, ABifurcatedDriverStaysBound) {
  add_nic("mlx5_core");
  reserve_hugepages(32);
  EXPECT_THAT(arguments({{1}, {"3b:00.0,rxq_cqe_comp_en=0"}}), Contains("--allow=0000:3b:00.0,rxq_cqe_comp_en=0"));
}

TEST_F(FakeHost, NamedHugepageFilesNeedAMount) {
  reserve_hugepages(32);
  const EalOptions options{.cores = {1}, .extra = {"--huge-dir=/mnt/huge"}};
  EXPECT_THAT(verdict(options), HasSubstr("mount -t hugetlbfs"));
  EXPECT_THAT(error_of([&] { adopt_plan({"-l", "0"}, host()); }), HasSubstr("mount -t hugetlbfs"));
  write("proc/mounts", "nodev /mnt/huge hugetlbfs rw 0 0\n");
  EXPECT_THAT(arguments(options), Contains("--huge-unlink"));
}

TEST_F(FakeHost, AnInterfaceMustBeNamedAndExist) {
  EXPECT_THAT(verdict("net_af_packet0"), HasSubstr("net_af_packet0,iface=NAME"));
  EXPECT_THAT(verdict("net_af_xdp0,iface=e1"), HasSubstr("no interface \"e1\""));
  EXPECT_EQ(verdict("net_af_xdp0,iface=e10"), "accepted");
}

TEST_F(FakeHost, AMissingPermissionComesWithItsCommand) {
  EXPECT_THAT(verdict("net_tap0"), HasSubstr("modprobe tun"));
  write("proc/self/uid_map", "0 1000 1\n");
  EXPECT_THAT(verdict("net_af_xdp0,iface=e10"), HasSubstr("user namespace"));
  set_process("0-3", "0");
  EXPECT_THAT(verdict("net_af_packet0,iface=e10"), HasSubstr("setcap cap_net_raw+ep"));
  EXPECT_THAT(verdict("net_tap0"), HasSubstr("setcap cap_net_admin+ep"));
}

TEST_F(FakeHost, TwoPortsMayNotShareADevice) {
  EXPECT_THAT(verdict({{1}, {"net_memif0,id=0", "net_memif0,id=1"}}), HasSubstr("two ports"));
}

TEST_F(FakeHost, ACommandLinesVirtualDevicesAreLeftToPort) {
  const EalPlan plan = adopt_plan({"--no-huge", "--vdev", "net_null0", "--vdev=net_memif0,id=1"}, host());
  EXPECT_THAT(plan.virtual_devices, ElementsAre("net_null0", "net_memif0,id=1"));
  EXPECT_THAT(plan.arguments, AllOf(Contains("-m512"), Not(Contains(HasSubstr("vdev")))));
  EXPECT_THAT(error_of([&] { adopt_plan({"--vdev"}, host()); }), HasSubstr("needs a value"));
}

TEST_F(FakeHost, AfPacketsRingsAreAsLargeAsMayBeLocked) {
  EXPECT_EQ(completed("net_af_packet0").argument("framecnt"), "4096");
  write("proc/self/uid_map", "0 1000 1\n");  // root in name only: 8 MiB
  EXPECT_EQ(completed("net_af_packet0").argument("framecnt"), "2048");
  EXPECT_EQ(completed("net_af_packet0", 9000).to_string(), "net_af_packet0,framesz=10240,blocksz=20480,framecnt=256");
  EXPECT_EQ(completed("net_af_packet0,framecnt=64").argument("framecnt"), "64");
  EXPECT_THAT(error_of([&] { return completed("net_af_packet0,framecnt=4096"); }), HasSubstr("prlimit"));
}

TEST_F(FakeHost, AfPacketOpensNoSocketThatNobodyReads) {
  EXPECT_EQ(completed("net_af_packet0,qpairs=8").argument("qpairs"), "2");
  EXPECT_THAT(error_of([&] { return completed("net_af_packet0,qpairs=x"); }), HasSubstr("whole number"));
}

rte_eth_dev_info able_nic() {
  rte_eth_dev_info info{};
  info.driver_name = "net_ice";
  info.min_mtu = 68;
  info.max_mtu = 9702;
  info.max_rx_queues = 64;
  info.max_tx_queues = 32;
  info.rx_offload_capa = info.tx_offload_capa = info.flow_type_rss_offloads = UINT64_MAX;
  info.tx_desc_lim.nb_mtu_seg_max = 8;
  return info;
}

TEST(Quirks, ANicGetsItsOffloadsButNeverFastFree) {
  const rte_eth_conf conf = configuration_for(Device{nic}, able_nic(), 9000, 4);
  EXPECT_EQ(conf.txmode.offloads, RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM |
                                      RTE_ETH_TX_OFFLOAD_TCP_TSO | RTE_ETH_TX_OFFLOAD_MULTI_SEGS);
  EXPECT_EQ(conf.rxmode.mq_mode, RTE_ETH_MQ_RX_RSS);
  EXPECT_EQ(conf.rx_adv_conf.rss_conf.rss_hf, RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV6_TCP);
  EXPECT_EQ(capabilities_of(DeviceKind::pci, able_nic()).max_queues, 32);
  EXPECT_EQ(capabilities_of(DeviceKind::pci, able_nic()).max_segments, 8);
  EXPECT_THROW(configuration_for(Device{nic}, able_nic(), 9703, 4), Error);
}

TEST(Quirks, RssCountsOnlyIfItCoversBothFamilies) {
  rte_eth_dev_info info = able_nic();
  EXPECT_FALSE(capabilities_of(DeviceKind::tap, info).rss);
  info.flow_type_rss_offloads = RTE_ETH_RSS_NONFRAG_IPV4_TCP;
  EXPECT_FALSE(capabilities_of(DeviceKind::pci, info).rss);
}

TEST(Quirks, UnknownDriversWithOffloadsPrepareTheirPackets) {
  rte_eth_dev_info info = able_nic();
  EXPECT_EQ(tx_path_of(DeviceKind::pci, info), TxPath::direct);
  info.driver_name = "net_virtio";
  EXPECT_EQ(tx_path_of(DeviceKind::pci, info), TxPath::prepared);
  info.tx_offload_capa = 0;
  EXPECT_EQ(tx_path_of(DeviceKind::pci, info), TxPath::direct);
}

TEST(Quirks, VirtioInsertsATagOnlyAsItPreparesAPacket) {
  rte_eth_dev_info info = able_nic();
  info.driver_name = "net_virtio";
  info.tx_offload_capa = RTE_ETH_TX_OFFLOAD_VLAN_INSERT;
  EXPECT_EQ(tx_path_of(DeviceKind::pci, info, true), TxPath::prepared);
  EXPECT_EQ(tx_path_of(DeviceKind::pci, info, false), TxPath::direct);
}

}  // namespace
}  // namespace headway::drivers::testing
