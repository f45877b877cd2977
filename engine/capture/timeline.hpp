// From the time-stamp counter to the wall clock. The counter's rate is known only roughly, so this interpolates between
// moments at which both were read. One thread.
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>

namespace headway::capture {

using WallTime = std::chrono::sys_time<std::chrono::nanoseconds>;

struct Moment {
  std::uint64_t ticks = 0;
  WallTime time;

  static Moment now();
};

class Timeline {
 public:
  explicit Timeline(Moment start) : moments_{start} {}

  void add(Moment moment);
  // For ticks that never fall. Nor does the result, even if the clock is set back.
  WallTime time_of(std::uint64_t ticks);

 private:
  std::deque<Moment> moments_;
  WallTime latest_;
};

}  // namespace headway::capture
