// The loop of a thread that answers the workers. They make no system call, so they cannot wake it: it looks again
// soon after it has had work, and less often the longer it finds none.
#pragma once

#include <algorithm>
#include <chrono>
#include <stop_token>

#include "engine/base/units.hpp"

namespace headway::origin {

// `step()` says whether it got anywhere. `wait(time)` may return early.
template <typename Step, typename Wait>
void run_service(const std::stop_token& stop, Step step, Wait wait) {
  constexpr Duration shortest = std::chrono::microseconds{20};
  constexpr Duration longest = std::chrono::milliseconds{1};  // which is what a miss may wait
  Duration pause = shortest;
  while (!stop.stop_requested()) {
    if (step()) {
      pause = shortest;
    } else {
      wait(pause);
      pause = std::min(pause + pause / 4, longest);
    }
  }
}

}  // namespace headway::origin
