#include "drivers/quirks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <string_view>

namespace headway::drivers {
namespace {

constexpr std::uint64_t tcp_flows = RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV6_TCP;

void complete_af_packet(Device& device, std::uint16_t mtu, unsigned workers, const Host& host) {
  device.set_default("framesz", data_room_for(mtu));
  const unsigned frame = device.number("framesz", 0);
  constexpr unsigned frame_overhead = 96;  // the kernel's header, and Ethernet's
  if (frame < mtu + frame_overhead || frame > data_room_for(mtu)) {
    throw Error(fmt::format("{}: framesz={} does not suit an MTU of {}. Leave it out", device.name(), frame, mtu));
  }
  // The driver finds frames by multiplication, so a block must be whole frames as well as whole pages.
  device.set_default("blocksz", std::lcm(frame, 4096U));
  // The driver's 512 frames overflow when a thousand clients speak at once. But it maps a ring for each direction as
  // locked memory, of which an ordinary user has 8 MiB.
  const std::size_t both_rings = std::size_t{2} * frame;
  const std::size_t frames = std::clamp<std::size_t>(host.lockable_bytes / both_rings, 256, 4096);
  device.set_default("framecnt", static_cast<unsigned>(std::bit_floor(frames)));
  check_lockable(host, device, device.number("framecnt", 0) * both_rings);
  // The kernel spreads packets over every socket, whether or not anyone reads it.
  if (device.number("qpairs", 1) > workers) device.set("qpairs", workers);
}

// These take any frame that fits their buffers, but report a standard MTU that ethdev would enforce.
bool ignores_mtu(DeviceKind kind) {
  return kind == DeviceKind::af_packet || kind == DeviceKind::memif;
}

unsigned largest_mtu(const rte_eth_dev_info& info) {
  if (info.max_mtu != UINT16_MAX) return info.max_mtu;
  return std::min<unsigned>(UINT16_MAX, info.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN);
}

}  // namespace

Device with_defaults(Device device, std::uint16_t mtu, unsigned workers, const Host& host) {
  if (device.kind() == DeviceKind::af_packet) complete_af_packet(device, mtu, workers, host);
  // memif mishandles a frame that needs several slots. The client's size is the one that counts.
  if (device.kind() == DeviceKind::memif) device.set_default("bsize", data_room_for(mtu));
  return device;
}

Capabilities capabilities_of(DeviceKind kind, const rte_eth_dev_info& info, bool tagged) {
  // tap reports its offloads for each queue. Switched on for the port, they apply to every queue.
  const auto receives = [&](std::uint64_t bit) {
    return ((info.rx_offload_capa | info.rx_queue_offload_capa) & bit) != 0;
  };
  const auto sends = [&](std::uint64_t bit) {
    return ((info.tx_offload_capa | info.tx_queue_offload_capa) & bit) != 0;
  };
  const auto limit = [](std::uint16_t reported) { return reported == 0 ? std::uint16_t{UINT16_MAX} : reported; };

  Capabilities can{
      .rx_ipv4_checksum = receives(RTE_ETH_RX_OFFLOAD_IPV4_CKSUM),
      .rx_tcp_checksum = receives(RTE_ETH_RX_OFFLOAD_TCP_CKSUM),
      .tx_ipv4_checksum = sends(RTE_ETH_TX_OFFLOAD_IPV4_CKSUM),
      .tx_tcp_checksum = sends(RTE_ETH_TX_OFFLOAD_TCP_CKSUM),
      // memif takes chains, but spends longer on freeing a second buffer than we do on copying while we sum.
      .chained = sends(RTE_ETH_TX_OFFLOAD_MULTI_SEGS) && kind != DeviceKind::memif,
      // tap hashes only under an rte_flow rule, and af_packet's fanout moves a flow when a socket is full.
      .rss = (info.flow_type_rss_offloads & tcp_flows) == tcp_flows && kind != DeviceKind::tap,
      .vlan_strip = tagged && receives(RTE_ETH_RX_OFFLOAD_VLAN_STRIP),
      .vlan_filter = tagged && receives(RTE_ETH_RX_OFFLOAD_VLAN_FILTER),
      .vlan_insert = tagged && sends(RTE_ETH_TX_OFFLOAD_VLAN_INSERT),
      // A memif server is not told how many queues its client made, and corrupts the first if it uses one more.
      .max_queues = kind == DeviceKind::memif ? std::uint16_t{1} : std::min(info.max_rx_queues, info.max_tx_queues),
  };
  can.tso = sends(RTE_ETH_TX_OFFLOAD_TCP_TSO) && can.tx_tcp_checksum && can.chained;
  if (can.chained) can.max_segments = limit(info.tx_desc_lim.nb_mtu_seg_max);
  if (can.tso) {
    can.max_tso_segments = limit(info.tx_desc_lim.nb_seg_max);
    can.max_tso_size = UINT16_MAX - (tagged ? RTE_VLAN_HLEN : 0);
  }
  return can;
}

rte_eth_conf configuration_for(const Device& device, const rte_eth_dev_info& info, std::uint16_t mtu, unsigned queues,
                               bool tagged) {
  if (!ignores_mtu(device.kind()) && (mtu > largest_mtu(info) || mtu < info.min_mtu)) {
    throw Error(fmt::format("{} cannot carry an MTU of {}. Set one from {} to {}", device.name(), mtu, info.min_mtu,
                            largest_mtu(info)));
  }
  const Capabilities can = capabilities_of(device.kind(), info, tagged);
  rte_eth_conf conf{};
  conf.rxmode.mtu = ignores_mtu(device.kind()) ? RTE_ETHER_MTU : mtu;
  if (can.rx_ipv4_checksum) conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
  if (can.rx_tcp_checksum) conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_TCP_CKSUM;
  if (can.vlan_strip) conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_VLAN_STRIP;
  if (can.vlan_filter) conf.rxmode.offloads |= RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
  // Some NICs cap the size of a receive buffer, whatever the pool offers.
  if (mtu > RTE_ETHER_MTU) conf.rxmode.offloads |= info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER;
  // Never MBUF_FAST_FREE, which would skip the release of attachments and mix up the pools.
  if (can.tx_ipv4_checksum) conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
  if (can.tx_tcp_checksum) conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
  if (can.chained) conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
  if (can.tso) conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_TCP_TSO;
  if (can.vlan_insert) conf.txmode.offloads |= RTE_ETH_TX_OFFLOAD_VLAN_INSERT;
  if (can.rss && queues > 1) {
    conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    conf.rx_adv_conf.rss_conf.rss_hf = tcp_flows;
  }
  return conf;
}

TxPath tx_path_of(DeviceKind kind, const rte_eth_dev_info& info, bool tagged) {
  if (kind == DeviceKind::tap) return TxPath::tap;
  // All that these drivers' preparation does is check limits and write the sums that TxOffload already asks for.
  // Others change more: virtio, for one, adds the length to a segmented packet's sum, and inserts the VLAN tag.
  constexpr std::array<std::string_view, 7> plain{"net_ixgbe", "net_ixgbe_vf", "net_i40e",     "net_iavf",
                                                  "net_ice",   "mlx5_pci",     "net_e1000_igb"};
  const Capabilities can = capabilities_of(kind, info, tagged);
  const bool offloads = can.tx_tcp_checksum || can.tx_ipv4_checksum || can.vlan_insert;
  return offloads && std::ranges::count(plain, info.driver_name) == 0 ? TxPath::prepared : TxPath::direct;
}

}  // namespace headway::drivers
