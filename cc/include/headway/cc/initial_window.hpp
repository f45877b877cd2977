// How much a sender may send before it has heard anything about the path. Pure functions.
#pragma once

#include <cstdint>

#include "headway/cc/units.hpp"

namespace headway::cc {

struct InitialWindow {
  enum class Policy : std::uint8_t { rfc2414, rfc3390, rfc5681, rfc6928, fixed };

  Policy policy = Policy::rfc6928;
  std::uint16_t segments = 0;  // for Policy::fixed; at least 1

  friend constexpr bool operator==(InitialWindow, InitialWindow) = default;
};

// IW. `smss` is from 1 to 65535 here and throughout the library.
Bytes initial_window(InitialWindow choice, Bytes smss);

// cwnd when the handshake completes: IW, or one segment if the handshake suggests a congested path.
Bytes window_after_handshake(InitialWindow choice, Bytes smss, unsigned syn_retransmissions);

// RFC 6928 §2: a burst of this size that met loss makes later restarts use RFC 3390's window.
constexpr bool lost_burst_lowers_restart(Bytes burst) {
  return burst > Bytes{4096};
}

// The IW that bounds a restart after idle. `lowered` is true once lost_burst_lowers_restart() has held.
Bytes restart_window(InitialWindow choice, Bytes smss, bool lowered);

}  // namespace headway::cc
