// Shows an observer the packets that pass through one pair of a port's queues. It uses ethdev's callbacks, so a port
// that nobody watches pays nothing. The control thread makes and owns it.
#pragma once

#include <cstdint>
#include <span>

#include "drivers/port.hpp"

namespace headway::drivers {

enum class Direction : std::uint8_t { in, out };

// A packet as it is on the wire, but for the work that it leaves to the device.
class Frame {
 public:
  explicit Frame(const rte_mbuf& mbuf) : mbuf_(mbuf) {}

  [[nodiscard]] std::uint32_t size() const;
  // As much of its start as can be had cheaply: in place, or else copied to `scratch`.
  [[nodiscard]] std::span<const std::uint8_t> head(std::span<std::uint8_t> scratch) const;
  // Fills `out`, which is no longer than size().
  void copy_to(std::span<std::uint8_t> out) const;

  [[nodiscard]] bool lacks_checksums() const;
  // The payload of each segment if the device is to cut it up, or 0.
  [[nodiscard]] std::uint16_t segment_size() const;

 private:
  // The device carries its VLAN tag apart from its bytes.
  [[nodiscard]] bool tag_is_apart() const;

  const rte_mbuf& mbuf_;
};

// Called by the thread that uses the queues.
class Observer {
 public:
  // Each received packet once, and each packet to send once, when the device is first offered it.
  virtual void see(const Frame& frame, Direction direction, std::uint64_t ticks) = 0;
  // After each poll, even an empty one: no later packet will have fewer ticks.
  virtual void reach(std::uint64_t ticks) = 0;

 protected:
  ~Observer() = default;
};

// The time-stamp counter, which any process on the machine may read, with or without an Eal.
std::uint64_t read_ticks();

// To end it: stop(), wait until the queues' thread has been seen outside a burst, and only then destroy it and its
// observer.
class PortWatch {
 public:
  PortWatch(const Port& port, std::uint16_t queue, Observer& observer);
  PortWatch(const PortWatch&) = delete;
  PortWatch& operator=(const PortWatch&) = delete;
  ~PortWatch();

  void start();  // throws Error, and must be ended even then
  void stop();

 private:
  static std::uint16_t on_receive(std::uint16_t port, std::uint16_t queue, rte_mbuf** packets, std::uint16_t count,
                                  std::uint16_t room, void* self);
  static std::uint16_t on_send(std::uint16_t port, std::uint16_t queue, rte_mbuf** packets, std::uint16_t count,
                               void* self);

  std::uint16_t port_;
  std::uint16_t queue_;
  Observer& observer_;
  std::uint64_t seen_flag_ = 0;  // in ol_flags: marks a packet that the device may refuse, and be offered again
  const rte_eth_rxtx_callback* receiving_ = nullptr;
  const rte_eth_rxtx_callback* sending_ = nullptr;
};

}  // namespace headway::drivers
