// A Port whose far side is the test: it injects frames, and decides when transmitted buffers are taken and freed.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "drivers/port.hpp"
#include "drivers/ring.hpp"

namespace headway::drivers::testing {

// Starts DPDK on first use, with 512 MiB and no hugepages, root or files. Its one core is the first that is allowed.
const Eal& test_eal();

// All of a packet's bytes.
std::vector<std::uint8_t> bytes_of(const Packet& packet);

struct TestPortOptions {
  std::uint16_t queues = 1;          // that the device offers
  std::uint32_t tx_capacity = 1024;  // packets that each transmit queue takes before the test must empty it
  std::uint16_t mtu = 1500;
  // The port claims a NIC's checksums and segmentation. The test then gets packets as a NIC would, unfinished.
  bool offloads = false;
};

// The device sends chains, and by default has no other offload. It has no RSS.
class TestPort {
 public:
  explicit TestPort(std::span<PacketPool* const> pools, const TestPortOptions& options = {})
      : TestPort(test_eal(), pools, options) {}
  TestPort(const Eal& eal, std::span<PacketPool* const> pools, const TestPortOptions& options);

  [[nodiscard]] Port& port() { return *port_; }

  // Puts a frame on a receive queue, in chained buffers if it is longer than `buffer_size`. False if the queue is full
  // or its pool is dry.
  bool inject(std::span<const std::uint8_t> frame, std::uint16_t queue = 0, std::size_t buffer_size = SIZE_MAX);
  // How many frames a receive queue holds.
  [[nodiscard]] std::size_t waiting(std::uint16_t queue = 0) const { return rte_ring_count(rings_.at(queue).rx.get()); }

  // Empties a transmit queue. Transmission completes, and attachments are released, when the caller drops the packets.
  std::vector<Packet> take_sent(std::uint16_t queue = 0);

 private:
  struct Rings {
    RingHandle rx;
    RingHandle tx;

    Rings(const Eal& eal, std::uint32_t rx_capacity, std::uint32_t tx_capacity);
    Rings(const Rings&) = delete;
    Rings& operator=(const Rings&) = delete;
    ~Rings();
  };

  std::vector<PacketPool*> pools_;
  std::deque<Rings> rings_;
  std::unique_ptr<Port> port_;
};

}  // namespace headway::drivers::testing
