#include "tests/drivers/test_port.hpp"

#include <rte_eth_ring.h>

#include <algorithm>
#include <string>

#include "drivers/host.hpp"

namespace headway::drivers::testing {
namespace {

std::vector<Packet> drain(rte_ring* ring) {
  std::vector<Packet> packets;
  for (void* mbuf = nullptr; rte_ring_dequeue(ring, &mbuf) == 0;) packets.emplace_back(static_cast<rte_mbuf*>(mbuf));
  return packets;
}

// With the limits of Intel's 700 series.
void claim_offloads(Capabilities& can) {
  can.rx_ipv4_checksum = can.rx_tcp_checksum = can.tx_ipv4_checksum = can.tx_tcp_checksum = can.tso = true;
  can.max_segments = 8;
  can.max_tso_segments = UINT8_MAX;
  can.max_tso_size = UINT16_MAX;
}

}  // namespace

const Eal& test_eal() {
  static const Eal eal{EalOptions{
      .cores = {cores_of_this_thread().front()},
      .memory = std::size_t{512} << 20U,
      .extra = {"--no-huge"},
  }};
  return eal;
}

std::vector<std::uint8_t> bytes_of(const Packet& packet) {
  std::vector<std::uint8_t> bytes(packet.size());
  bytes.resize(packet.copy_to(bytes).size());
  return bytes;
}

TestPort::Rings::Rings(const Eal& eal, std::uint32_t rx_capacity, std::uint32_t tx_capacity)
    : rx(make_ring(eal, {.capacity = rx_capacity}, sizeof(void*))),
      tx(make_ring(eal, {.capacity = tx_capacity}, sizeof(void*))) {}

TestPort::Rings::~Rings() {
  drain(rx.get());
  drain(tx.get());
}

TestPort::TestPort(const Eal& eal, std::span<PacketPool* const> pools, const TestPortOptions& options)
    : pools_(pools.begin(), pools.end()) {
  constexpr std::uint32_t rx_capacity = 4096;
  std::vector<rte_ring*> rx;
  std::vector<rte_ring*> tx;
  for (unsigned queue = 0; queue < options.queues; ++queue) {
    const Rings& rings = rings_.emplace_back(eal, rx_capacity, options.tx_capacity);
    rx.push_back(rings.rx.get());
    tx.push_back(rings.tx.get());
  }
  static unsigned serial = 0;
  const std::string name = "test" + std::to_string(serial++);
  if (rte_eth_from_rings(name.c_str(), rx.data(), options.queues, tx.data(), options.queues, 0) < 0) {
    throw Error("cannot make a port from rings");
  }
  port_ = std::make_unique<Port>(PortOptions{.device = "net_ring_" + name, .mtu = options.mtu}, pools);
  // The ring driver cannot be made to report them, and passes on whatever it is given.
  if (options.offloads) claim_offloads(const_cast<Capabilities&>(port_->capabilities()));
}

bool TestPort::inject(std::span<const std::uint8_t> frame, std::uint16_t queue, std::size_t buffer_size) {
  Packet packet;
  while (!packet || !frame.empty()) {
    Packet buffer = pools_.at(queue)->allocate();
    if (!buffer) return false;
    const std::size_t length = std::min({frame.size(), buffer.room(), buffer_size});
    std::ranges::copy(frame.first(length), buffer.append(length).begin());
    frame = frame.subspan(length);
    if (packet) {
      packet.chain(std::move(buffer));
    } else {
      packet = std::move(buffer);
    }
  }
  rte_ring* ring = rings_.at(queue).rx.get();
  if (rte_ring_full(ring) != 0) return false;
  rte_mbuf* mbuf = packet.release();
  if (port_->capabilities().rx_tcp_checksum)
    mbuf->ol_flags |= RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
  return rte_ring_enqueue(ring, mbuf) == 0;
}

std::vector<Packet> TestPort::take_sent(std::uint16_t queue) {
  return drain(rings_.at(queue).tx.get());
}

}  // namespace headway::drivers::testing
