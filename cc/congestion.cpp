#include "headway/cc/congestion.hpp"

#include <algorithm>

#include "reduction.hpp"

namespace headway::cc {

// RFC 5681 §3.1, equation 4.
void on_congestion(Window& window, Bytes flight_size, Congestion signal) noexcept {
  reduce_to(window, std::min(flight_size, window_in_force(window, signal)) / 2, signal);
}

void undo(Window& window, Window before) noexcept {
  on_smaller_segments(before, window.smss);
  window.cwnd = std::max(window.cwnd, before.cwnd);
  window.ssthresh = std::max(window.ssthresh, before.ssthresh);
  window.slow_start_step = before.slow_start_step;
  window.inflation_left = Bytes{};
}

}  // namespace headway::cc
