// What a modelled path is like. Plain values, shared by the simulator and the generator's link mode.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/base/units.hpp"

namespace headway::path {

// How much may wait at the bottleneck. The packet that is being sent does not count.
struct QueueSize {
  enum class Unit : std::uint8_t { packets, bytes, nanoseconds };

  std::uint64_t amount = 0;
  Unit unit = Unit::packets;

  friend bool operator==(QueueSize, QueueSize) = default;
};

// One direction.
struct Settings {
  std::uint64_t rate = 0;  // bits of IP packets a second; 0 is no limit
  Duration delay{};
  QueueSize queue{1000};
  std::optional<QueueSize> mark;  // beyond this much, ECN-capable packets are marked and others dropped

  double loss = 0;     // the share of packets lost
  double burst = 1;    // the mean length of a run of losses, where that is longer than chance makes it
  double reorder = 0;  // the share of packets that take `reorder_delay` longer
  Duration reorder_delay = std::chrono::milliseconds{3};
  std::vector<std::uint64_t> drops;  // packets to lose, counted from 1
  bool data_only = false;            // loss, reordering and `drops` pass over packets with no TCP payload

  std::uint64_t seed = 1;
};

// Both directions. Forward is from the server to the client. The way back has the same rate, delay and queue unless it
// is given its own, and none of the forward faults.
struct TwoWay {
  Settings forward;
  std::optional<std::uint64_t> reverse_rate;
  std::optional<Duration> reverse_delay;
  std::optional<QueueSize> reverse_queue;
  double reverse_loss = 0;

  [[nodiscard]] Settings reverse() const {
    return {.rate = reverse_rate.value_or(forward.rate),
            .delay = reverse_delay.value_or(forward.delay),
            .queue = reverse_queue.value_or(forward.queue),
            .loss = reverse_loss,
            .seed = ~forward.seed};
  }
};

}  // namespace headway::path
