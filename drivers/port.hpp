// One running Ethernet device. It belongs to the control thread, which hands its queues to the workers.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "drivers/packet_pool.hpp"
#include "drivers/queue.hpp"
#include "drivers/rss.hpp"

namespace headway::drivers {

class Device;
class KernelInterface;
class KernelRings;
class MemifGuard;

// What the device can do. Every offload named here is switched on.
struct Capabilities {
  bool rx_ipv4_checksum = false;
  bool rx_tcp_checksum = false;
  bool tx_ipv4_checksum = false;
  bool tx_tcp_checksum = false;
  bool tso = false;         // implies tx_tcp_checksum and chained
  bool chained = false;     // it sends chains, and gains by them
  bool rss = false;         // it can spread TCP flows of both families by their 4-tuples
  bool vlan_strip = false;  // this and the next two only on a port with a VLAN
  bool vlan_filter = false;
  bool vlan_insert = false;
  std::uint16_t max_segments = 1;      // buffers in a packet of one frame
  std::uint16_t max_tso_segments = 1;  // buffers in a packet that it segments
  std::uint32_t max_tso_size = 0;      // bytes in such a packet, with its headers
  std::uint16_t max_queues = 1;        // pairs
};

struct Link {
  bool up = false;
  std::uint32_t megabits = 0;  // a second; 0 when unknown
};

struct PortCounters {
  std::uint64_t rx_packets = 0;
  std::uint64_t rx_bytes = 0;
  std::uint64_t rx_missed = 0;  // the receive ring was full
  std::uint64_t rx_errors = 0;
  std::uint64_t rx_no_buffer = 0;
  std::uint64_t tx_packets = 0;
  std::uint64_t tx_bytes = 0;
  std::uint64_t tx_errors = 0;
};

struct PortOptions {
  std::string device;  // one of Eal::devices()
  std::uint16_t mtu = 1500;
  std::uint16_t vlan = 0;    // to be let in. Tagging each packet is left to the caller.
  bool promiscuous = false;  // take frames for any MAC address
};

// The most buffers that one pair of this device's queues keeps. A pool needs these beyond what its worker holds.
std::uint32_t buffers_kept_by(const std::string& device);

class Port {
 public:
  // Opens and starts the device, whether or not its link is up. `pools` has one pool for each worker; queue i receives
  // into pool i, and there are as many pairs of queues as both sides allow. Throws Error.
  Port(const PortOptions& options, std::span<PacketPool* const> pools);
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  // Frees the buffers that the device still holds, so the release callbacks of attachments may run here.
  ~Port();

  [[nodiscard]] std::uint16_t id() const { return id_; }  // DPDK's
  [[nodiscard]] std::uint16_t queues() const { return queues_; }
  [[nodiscard]] RxQueue rx(std::uint16_t queue) const { return {id_, queue}; }
  [[nodiscard]] TxQueue tx(std::uint16_t queue) const { return {id_, queue, tx_path_, refused_}; }

  // True when there are several queues and the device keeps each TCP flow to one of them. Otherwise any packet may
  // arrive on any queue.
  [[nodiscard]] bool rss() const { return capabilities_.rss && queues_ > 1; }
  [[nodiscard]] std::optional<RssMap> rss_map() const {
    return rss() ? std::optional{read_rss_map(id_)} : std::nullopt;
  }

  [[nodiscard]] const Capabilities& capabilities() const { return capabilities_; }
  [[nodiscard]] const std::string& driver() const { return driver_; }
  [[nodiscard]] std::array<std::uint8_t, 6> mac() const;
  // The kernel's interface under the port, if the kernel's own stack takes in a copy of each frame from it.
  [[nodiscard]] std::optional<std::string> overheard_on() const;
  [[nodiscard]] int numa_node() const;
  [[nodiscard]] Link link() const;
  [[nodiscard]] PortCounters counters() const;

 private:
  void configure(const Device& device, const PortOptions& options, std::span<PacketPool* const> pools);
  void close();

  std::uint16_t id_ = 0;
  std::uint16_t queues_ = 0;
  bool started_ = false;
  TxPath tx_path_ = TxPath::direct;
  Capabilities capabilities_;
  std::string driver_;
  std::unique_ptr<KernelInterface> interface_;  // of af_packet and af_xdp
  std::unique_ptr<KernelRings> rings_;          // likewise
  std::unique_ptr<MemifGuard> memif_guard_;
  mutable std::atomic<std::uint64_t> refused_{0};  // packets that the driver would not prepare
};

}  // namespace headway::drivers
