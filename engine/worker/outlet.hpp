// The packets that one worker has made for one port and that the device has not yet taken. That worker owns it.
#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/worker/seat.hpp"

namespace headway::worker {

// A device that is only busy loses nothing: packets wait here, and TCP holds back data until there is room.
class Outlet {
 public:
  static constexpr std::size_t capacity = 1024;

  Outlet(const Seat& seat, std::uint16_t port, PacketCounters& counters);

  // Data stops early, which keeps its queueing delay short and leaves the rest for ACKs and handshakes.
  [[nodiscard]] bool wants_data() const { return count_ - answer_count_ < 2 * batch; }
  // Answers to addresses that may be forged have a share of their own, so that a flood and the data each leave room for
  // the other.
  [[nodiscard]] bool wants_answers() const { return answer_count_ < most_answers && !full(); }
  [[nodiscard]] bool full() const { return count_ == capacity; }

  void push(drivers::Packet packet) {
    if (full()) return counters_.drops.add(wire::Drop::transmit_queue_full);
    packets_[count_++] = std::move(packet);
    // Going in batches keeps the buffers in the cache, and lets the device work while we do.
    if (count_ >= batch && !device_full_) offer();
  }

  // Only if wants_answers().
  void push_answer(drivers::Packet packet) {
    answers_[count_] = true;
    ++answer_count_;
    push(std::move(packet));
  }

  // Once a loop.
  void flush(Instant now);

 private:
  static constexpr std::size_t batch = 32;
  static constexpr std::size_t most_answers = capacity / 4;

  void offer();
  void remove_first(std::size_t count);
  void take_from_others();

  PacketCounters& counters_;
  std::optional<drivers::TxQueue> queue_;
  drivers::PacketRing&
      ring_;     // with a queue, what others ask us to send; without, the ring of the one who sends for us
  bool shared_;  // some workers have no queue
  bool device_full_ = false;
  Instant stuck_since_ = never;
  Instant next_cleanup_;
  std::size_t count_ = 0;
  std::size_t answer_count_ = 0;
  std::bitset<capacity> answers_;  // which of packets_ they are
  std::array<drivers::Packet, capacity> packets_;
};

}  // namespace headway::worker
