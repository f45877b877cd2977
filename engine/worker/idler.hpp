// Decides when a worker that has nothing to do may sleep. That worker owns it.
#pragma once

#include <algorithm>
#include <chrono>

#include "engine/base/units.hpp"

namespace headway::worker {

class Idler {
 public:
  // How long a worker goes on polling after its last packet, since the next is likely to follow.
  static constexpr Duration patience = std::chrono::milliseconds{1};
  // The kernel wakes a thread late: by its timer slack, 50 µs, and by the time that the core takes to wake.
  static constexpr Duration lateness = std::chrono::microseconds{200};

  explicit Idler(Duration longest_sleep) : longest_sleep_(longest_sleep) {}

  explicit operator bool() const { return longest_sleep_ != Duration::zero(); }

  // After each turn of the loop: how long to sleep, which is often zero. `next_timer` may be `never`.
  [[nodiscard]] Duration after_turn(bool worked, Instant now, Instant next_timer) {
    if (worked) last_work_ = now;
    if (now - last_work_ < patience || next_timer <= now + lateness) return Duration::zero();
    return std::min(longest_sleep_, next_timer - now - lateness);
  }

 private:
  Duration longest_sleep_;
  Instant last_work_;
};

}  // namespace headway::worker
