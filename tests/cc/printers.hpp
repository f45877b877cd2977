// Shows the library's values when a test fails.
#pragma once

#include <ostream>

#include "headway/cc/rate.hpp"
#include "headway/cc/window.hpp"

namespace headway::cc {

inline std::ostream& operator<<(std::ostream& out, Bytes bytes) {
  return out << bytes.count();
}

inline std::ostream& operator<<(std::ostream& out, Rate rate) {
  return out << rate.bits_per_second() << " bit/s";
}

inline std::ostream& operator<<(std::ostream& out, const Window& w) {
  return out << "cwnd " << w.cwnd << ", ssthresh " << w.ssthresh << ", smss " << w.smss << ", step "
             << w.slow_start_step << ", counted " << w.counted << ", inflation left " << w.inflation_left;
}

inline std::ostream& operator<<(std::ostream& out, const Ack& ack) {
  return out << "kind " << static_cast<int>(ack.kind) << ", acked " << ack.acked << ", flight " << ack.flight_size
             << ", limited transmit " << ack.limited_transmit;
}

}  // namespace headway::cc
