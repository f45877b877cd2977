// The packets that one worker has made for one port and that the device has not yet taken. That worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/worker/seat.hpp"

namespace headway::worker {

// A device that is only busy loses nothing: packets wait here, and TCP holds back data until there is room.
class Outlet {
 public:
  static constexpr std::size_t capacity = 1024;

  // Each kind of packet has a share of the backlog, so that on a saturated link none can shut out another.
  enum class Share : std::uint8_t {
    connections,
    answers,   // TCP's, to addresses that may be forged
    ip_layer,  // ARP, neighbour discovery and echo replies
    others,    // from workers that have no transmit queue
    kernel,    // from the tap
    count_,
  };

  Outlet(const Seat& seat, std::uint16_t port, PacketCounters& counters);

  // Data stops early, which keeps its queueing delay short and leaves the rest for ACKs.
  [[nodiscard]] bool wants_data() const { return held(Share::connections) < 2 * batch; }
  // For `answers` and `ip_layer`.
  [[nodiscard]] bool wants(Share share) const { return held(share) < capacity / 4 && !full(); }
  [[nodiscard]] bool wants_from_kernel() const { return held(Share::kernel) < 2 * batch && !full(); }
  [[nodiscard]] bool empty() const { return count_ == 0 && (!queue_ || ring_.empty()); }
  [[nodiscard]] bool full() const { return count_ == capacity; }

  void push(drivers::Packet packet, Share share = Share::connections) {
    if (full()) return counters_.drops.add(wire::Drop::transmit_queue_full);
    packets_[count_] = std::move(packet);
    count_in(share);
    // Going in batches keeps the buffers in the cache, and lets the device work while we do.
    if (count_ >= batch && !device_full_) offer();
  }

  // Once a loop.
  void flush(Instant now);

 private:
  static constexpr std::size_t batch = 32;

  [[nodiscard]] std::size_t held(Share share) const { return held_[static_cast<std::size_t>(share)]; }
  void count_in(Share share) {
    shares_[count_++] = share;
    ++held_[static_cast<std::size_t>(share)];
  }
  void offer();
  void tag_the_rest();
  void remove_first(std::size_t count);
  void take_from_others();

  PacketCounters& counters_;
  std::optional<drivers::TxQueue> queue_;
  drivers::PacketRing&
      ring_;     // with a queue, what others ask us to send; without, the ring of the one who sends for us
  bool shared_;  // some workers have no queue
  Tagger tagger_;
  std::size_t tagged_ = 0;  // leading packets, which the device has refused
  bool device_full_ = false;
  Instant stuck_since_ = never;
  Instant next_cleanup_;
  std::size_t count_ = 0;
  std::array<std::size_t, static_cast<std::size_t>(Share::count_)> held_{};
  std::array<Share, capacity> shares_{};  // of each of packets_
  std::array<drivers::Packet, capacity> packets_;
};

}  // namespace headway::worker
