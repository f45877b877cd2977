// Reno's answer to congestion that is not found by counting duplicate ACKs: by SACK or ECN. Cubic has members of the
// same names. These change only the Window that they are given.
#pragma once

#include <cstdint>

#include "headway/cc/window.hpp"

namespace headway::cc {

// The caller reports at most one for each window of data.
enum class Congestion : std::uint8_t {
  loss,                // starts fast recovery
  loss_during_repair,  // a retransmission was lost too: the reduction starts from ssthresh, as cwnd is in flux
  ecn,                 // ECN-Echo
};

// Lowers ssthresh, and cwnd to it. In fast recovery Prr then steers cwnd. `flight_size` is RFC 5681's FlightSize. What
// it has beyond cwnd, which limited transmit sent, is left out here.
void on_congestion(Window& window, Bytes flight_size, Congestion signal) noexcept;

// The reduction or timeout was needless. `before` is a copy of the window from just before it.
void undo(Window& window, Window before) noexcept;

}  // namespace headway::cc
