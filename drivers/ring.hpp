// Bounded lock-free queues between cores. Any thread may push; one thread pops. Neither side waits for room or items.
#pragma once

#include <rte_ring.h>

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <type_traits>

#include "drivers/eal.hpp"
#include "drivers/packet.hpp"

namespace headway::drivers {

struct RingOptions {
  std::uint32_t capacity = 0;
  int numa_node = any_numa_node;  // the consumer's
};

// A ring's share of EalOptions::memory.
std::size_t memory_for(const RingOptions& options, std::size_t item_size);

using RingHandle = std::unique_ptr<rte_ring, void (*)(void*)>;
RingHandle make_ring(const Eal& eal, const RingOptions& options, std::size_t item_size);  // throws Error

// For small messages, which are copied in and out.
template <typename T>
class Ring {
  static_assert(std::is_trivially_copyable_v<T>);
  static_assert(sizeof(T) % 4 == 0, "DPDK copies in units of four bytes: give the message alignas(4)");

 public:
  Ring(const Eal& eal, const RingOptions& options) : ring_(make_ring(eal, options, sizeof(T))) {}

  // Takes as many leading items as fit, and returns their number.
  [[nodiscard]] std::size_t push(std::span<const T> items) {
    const auto count = static_cast<unsigned>(items.size());
    compiler_barrier();
    const unsigned taken = rte_ring_mp_enqueue_burst_elem(ring_.get(), items.data(), sizeof(T), count, nullptr);
    compiler_barrier();
    return taken;
  }
  [[nodiscard]] bool push(const T& item) { return push(std::span{&item, 1}) == 1; }

  // Fills a leading part of `items`, and returns its length.
  [[nodiscard]] std::size_t pop(std::span<T> items) {
    const auto count = static_cast<unsigned>(items.size());
    compiler_barrier();
    const unsigned given = rte_ring_sc_dequeue_burst_elem(ring_.get(), items.data(), sizeof(T), count, nullptr);
    compiler_barrier();
    return given;
  }

  [[nodiscard]] bool empty() const { return rte_ring_empty(ring_.get()) != 0; }

 private:
  // DPDK copies items as integers, which the compiler would otherwise assume cannot alias a T.
  static void compiler_barrier() { rte_compiler_barrier(); }

  RingHandle ring_;
};

// Owns the packets that are in it, so their pools must outlive it.
class PacketRing {
 public:
  PacketRing(const Eal& eal, const RingOptions& options) : ring_(eal, options) {}
  PacketRing(const PacketRing&) = delete;
  PacketRing& operator=(const PacketRing&) = delete;
  ~PacketRing() {
    for (Packet packet; pop({&packet, 1}) == 1;) packet.reset();
  }

  // Takes as many leading packets as fit, leaves those empty, and returns their number.
  [[nodiscard]] std::size_t push(std::span<Packet> packets) {
    const std::size_t taken = ring_.push(as_words(packets));
    disown(packets.first(taken));
    return taken;
  }

  // Fills a leading part of `packets`, which must be empty, and returns its length.
  [[nodiscard]] std::size_t pop(std::span<Packet> packets) {
    assert(all_empty(packets));
    return ring_.pop(as_words(packets));
  }

  [[nodiscard]] bool empty() const { return ring_.empty(); }

 private:
  // The packets travel as plain addresses.
  static std::span<std::uintptr_t> as_words(std::span<Packet> packets) {
    return {reinterpret_cast<std::uintptr_t*>(packets.data()), packets.size()};
  }

  Ring<std::uintptr_t> ring_;
};

}  // namespace headway::drivers
