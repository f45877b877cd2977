// What Reno's and CUBIC's multiplicative decreases have in common. Private to the library.
#pragma once

#include <algorithm>

#include "headway/cc/congestion.hpp"

namespace headway::cc {

// The window that the sender was working to. During a repair cwnd only meters out the next few segments.
constexpr Bytes window_in_force(const Window& window, Congestion signal) {
  return signal == Congestion::loss_during_repair ? window.ssthresh : window.cwnd;
}

// RFC 5681 §3.1, RFC 3168 §6.1.2 and RFC 9438 §4.6: ssthresh stops at two segments, but ECN takes cwnd down to one.
constexpr void reduce_to(Window& window, Bytes target, Congestion signal) {
  window.ssthresh = std::max(target, 2 * window.smss);
  window.cwnd = std::min(window.cwnd, signal == Congestion::ecn ? std::max(target, window.smss) : window.ssthresh);
  window.counted = Bytes{};
}

}  // namespace headway::cc
