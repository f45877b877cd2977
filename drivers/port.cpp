#include "drivers/port.hpp"

#include <fmt/format.h>
#include <rte_dev.h>
#include <rte_errno.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "drivers/device.hpp"
#include "drivers/interface_facts.hpp"
#include "drivers/kernel_interface.hpp"
#include "drivers/kernel_rings.hpp"
#include "drivers/memif_guard.hpp"
#include "drivers/quirks.hpp"

namespace headway::drivers {
namespace {

constexpr std::uint16_t ring_size = 1024;

void require(int result, const Device& device, std::string_view action) {
  if (result >= 0) return;
  throw Error(fmt::format("{}: cannot {}: {}. For the driver's account, add the EAL option --log-level=pmd.*:debug",
                          device.name(), action, rte_strerror(-result)));
}

std::uint16_t open_device(const Device& device) {
  std::uint16_t id = 0;
  const auto found = [&] { return rte_eth_dev_get_port_by_name(device.name().c_str(), &id) == 0; };
  if (found() || (rte_dev_probe(device.to_string().c_str()) == 0 && found())) return id;
  throw Error(
      fmt::format("DPDK cannot open \"{}\". A device is a PCI address such as 0000:3b:00.0, or a virtual device such "
                  "as net_af_packet0,iface=eth0. Check its name and arguments, and that its driver is installed: "
                  "apt list 'librte-net-*'",
                  device.to_string()));
}

rte_eth_dev_info info_of(std::uint16_t id) {
  rte_eth_dev_info info{};
  return rte_eth_dev_info_get(id, &info) == 0 ? info : rte_eth_dev_info{};
}

// A memif client cannot start before its server listens, and the two are often launched together.
void start_device(std::uint16_t id, const Device& device) {
  int result = rte_eth_dev_start(id);
  if (result < 0 && device.kind() == DeviceKind::memif && device.argument("role") != "server") {
    for (int attempt = 0; attempt < 6 && result < 0; ++attempt) {
      std::this_thread::sleep_for(std::chrono::milliseconds{50} * (1U << static_cast<unsigned>(attempt)));
      result = rte_eth_dev_start(id);
    }
    if (result < 0) {
      throw Error(
          fmt::format("{}: no memif server answers. Start the side with role=server first, in this network "
                      "namespace and with the same socket",
                      device.name()));
    }
  }
  require(result, device, "start");
}

}  // namespace

std::uint32_t buffers_kept_by(const std::string& device) {
  // af_xdp has rings of its own size, to fill, to send and to complete. A NIC's driver stages a few more than its
  // rings.
  constexpr std::uint32_t af_xdp_buffers = 4 * 2048;
  constexpr std::uint32_t staged = 128;
  return Device{device}.kind() == DeviceKind::af_xdp ? af_xdp_buffers : (2 * ring_size) + staged;
}

Port::Port(const PortOptions& options, std::span<PacketPool* const> pools) {
  const Device device =
      with_defaults(Device{options.device}, options.mtu, static_cast<unsigned>(pools.size()), read_host(""));
  if (device.borrows_interface()) {
    interface_ = std::make_unique<KernelInterface>(device.argument("iface").value_or(""));
    rings_ = std::make_unique<KernelRings>();
  }
  id_ = open_device(device);
  try {
    configure(device, options, pools);
    if (device.kind() == DeviceKind::memif) memif_guard_ = std::make_unique<MemifGuard>(id_);
    start_device(id_, device);
    started_ = true;
    if (capabilities_.vlan_filter) require(rte_eth_dev_vlan_filter(id_, options.vlan, 1), device, "join its VLAN");
    if (rings_) rings_->adopt_new_sockets();
    // Neighbour solicitations come to multicast addresses. A driver without this call filters nothing.
    rte_eth_allmulticast_enable(id_);
    if (options.promiscuous) rte_eth_promiscuous_enable(id_);
  } catch (const Error&) {
    close();
    throw;
  }
}

Port::~Port() {
  close();
}

void Port::configure(const Device& device, const PortOptions& options, std::span<PacketPool* const> pools) {
  const std::uint16_t mtu = options.mtu;
  const bool tagged = options.vlan != 0;
  const rte_eth_dev_info info = info_of(id_);
  driver_ = info.driver_name == nullptr ? "" : info.driver_name;
  capabilities_ = capabilities_of(device.kind(), info, tagged);
  tx_path_ = tx_path_of(device.kind(), info, tagged);
  queues_ = static_cast<std::uint16_t>(std::min<std::size_t>(pools.size(), capabilities_.max_queues));
  if (interface_) check_interface(read_interface(interface_->name()), device, mtu, queues_, tagged);

  const rte_eth_conf conf = configuration_for(device, info, mtu, queues_, tagged);
  require(rte_eth_dev_configure(id_, queues_, queues_, &conf), device, "configure it");
  // Not every driver acts on the MTU in its configuration.
  if (!interface_ && conf.rxmode.mtu != RTE_ETHER_MTU) {
    if (const int result = rte_eth_dev_set_mtu(id_, mtu); result != -ENOTSUP) require(result, device, "set its MTU");
  }

  std::uint16_t rx_size = ring_size;
  std::uint16_t tx_size = ring_size;
  require(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &rx_size, &tx_size), device, "size its rings");
  for (std::uint16_t queue = 0; queue < queues_; ++queue) {
    rte_mempool* pool = pools[queue]->pool_.get();
    if (rte_pktmbuf_data_room_size(pool) < RTE_PKTMBUF_HEADROOM + RTE_ETHER_HDR_LEN + mtu) {
      throw Error(fmt::format("{}: an MTU of {} does not fit the packet buffers. Lower it", device.name(), mtu));
    }
    const auto node = static_cast<unsigned>(numa_node());
    require(rte_eth_rx_queue_setup(id_, queue, rx_size, node, nullptr, pool), device, "set up a receive queue");
    require(rte_eth_tx_queue_setup(id_, queue, tx_size, node, nullptr), device, "set up a transmit queue");
  }
}

// A virtual device is removed too, so that its name can be used again.
void Port::close() {
  memif_guard_.reset();
  if (started_) rte_eth_dev_stop(id_);
  rte_device* device = info_of(id_).device;
  const bool is_virtual = device != nullptr && Device{rte_dev_name(device)}.kind() != DeviceKind::pci;
  rte_eth_dev_close(id_);
  if (is_virtual) rte_dev_remove(device);
}

std::array<std::uint8_t, 6> Port::mac() const {
  rte_ether_addr address{};
  rte_eth_macaddr_get(id_, &address);
  return std::to_array(address.addr_bytes);
}

std::optional<std::string> Port::overheard_on() const {
  if (driver_ != "net_af_packet" || !read_interface(interface_->name()).takes_in_ip) return std::nullopt;
  return interface_->name();
}

int Port::numa_node() const {
  return rte_eth_dev_socket_id(id_);
}

Link Port::link() const {
  // These drivers say that the link is up whenever the port is started.
  if (interface_) return {.up = interface_->running()};
  rte_eth_link link{};
  if (rte_eth_link_get_nowait(id_, &link) != 0) return {};
  const bool known = link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN;
  return {.up = link.link_status == RTE_ETH_LINK_UP, .megabits = known ? link.link_speed : 0};
}

PortCounters Port::counters() const {
  rte_eth_stats stats{};
  rte_eth_stats_get(id_, &stats);
  return {
      .rx_packets = stats.ipackets,
      .rx_bytes = stats.ibytes,
      .rx_missed = stats.imissed + (rings_ ? rings_->overflows() : 0),
      .rx_errors = stats.ierrors,
      .rx_no_buffer = stats.rx_nombuf,
      .tx_packets = stats.opackets,
      .tx_bytes = stats.obytes,
      .tx_errors = stats.oerrors + refused_.load(std::memory_order_relaxed),
  };
}

}  // namespace headway::drivers
