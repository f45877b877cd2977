// The round trip as pacing, RACK and the tail probe see it. Unlike RoundTrip, which sets the retransmission timeout, it
// starts from the handshake and follows every sample. One worker owns it.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/tcp/compact_time.hpp"

namespace headway::tcp {

class PathDelay {
 public:
  [[nodiscard]] bool known() const { return smoothed_ != CompactTime{}; }
  // Each is zero until it is known.
  [[nodiscard]] Duration smoothed() const { return smoothed_; }
  [[nodiscard]] Duration least() const { return least_; }
  // No ACK that comes sooner can be for a segment. The next round trip may be a little shorter than any so far.
  [[nodiscard]] Duration soonest_answer() const { return least_ != CompactTime{} ? least() * 7 / 8 : smoothed() / 2; }

  void on_handshake(Duration rtt) { smoothed_ = measured(rtt); }

  // An ACK is `maybe_late` if it is for a lone segment, so that the receiver may have held it back, or if it follows a
  // timeout, so that it may stand for one that was lost. Either wait can be many round trips, and pacing by it would
  // slow what follows as many times.
  void on_sample(Duration rtt, bool maybe_late, Instant now) {
    const CompactTime sample = measured(rtt);
    if (!known()) smoothed_ = sample;
    if (maybe_late && sample > smoothed_) return;
    smoothed_ = (7 * smoothed_ + sample) / 8;

    // RFC 8985 §6.2, step 1: the least is forgotten in time, since the path may have become longer.
    const auto age = static_cast<std::uint8_t>(epoch(now) - least_epoch_);
    if (least_ != CompactTime{} && sample > least_ && age < epochs_remembered) return;
    least_ = sample;
    least_epoch_ = epoch(now);
  }

 private:
  // Of 69 seconds each.
  static constexpr std::uint8_t epochs_remembered = 5;
  static std::uint8_t epoch(Instant now) { return static_cast<std::uint8_t>(now.time_since_epoch().count() >> 36); }

  // Never zero, which stands for unknown.
  static CompactTime measured(Duration time) { return compact(std::max(time, Duration{1})); }

  CompactTime smoothed_{};
  CompactTime least_{};
  std::uint8_t least_epoch_ = 0;
};

}  // namespace headway::tcp
