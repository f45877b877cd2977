// The per-ACK rules as the RFCs state them: with branches, and in arithmetic too wide to overflow. The property tests
// hold the library to this, and the benchmark times the library against it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "headway/cc/window.hpp"

namespace headway::cc::reference {

struct State {
  std::int64_t cwnd, ssthresh, smss, abc_limit, bytes_acked, inflation_left;
};

// RFC 5681 §3.1; RFC 3465 §2.1 and §2.2.
inline void new_data(State& s, std::int64_t acked, Avoidance avoidance) {
  if (s.cwnd < s.ssthresh) {
    s.cwnd += std::min(acked, s.abc_limit);
  } else if (avoidance == Avoidance::per_ack) {
    s.cwnd += std::max<std::int64_t>(s.smss * s.smss / s.cwnd, 1);
  } else {
    s.bytes_acked += std::min(acked, s.cwnd);  // at most one increase for each round trip
    if (s.bytes_acked >= s.cwnd) {
      s.bytes_acked -= s.cwnd;
      s.cwnd += s.smss;
    }
  }
}

// RFC 5681 §3.2, step 4 and its note: one segment for each duplicate, while there are segments that can have left.
inline void inflate(State& s) {
  if (s.inflation_left == 0) return;
  s.cwnd += s.smss;
  s.inflation_left = std::max<std::int64_t>(s.inflation_left - s.smss, 0);
}

// RFC 5681 §3.2, steps 2 and 3. Something was outstanding, or there would be no duplicates.
inline void fast_retransmit(State& s, std::int64_t flight_size, std::int64_t limited_transmit) {
  const std::int64_t half = std::min<std::int64_t>((flight_size - limited_transmit) / 2, max_window.count());
  s.ssthresh = std::max(half, 2 * s.smss);
  s.cwnd = s.ssthresh;
  s.bytes_acked = 0;
  s.inflation_left = std::max<std::int64_t>(flight_size, 1);
  for (int duplicate = 0; duplicate < 3; ++duplicate) inflate(s);
}

// RFC 6582 §3.2, step 3.
inline void partial_ack(State& s, std::int64_t acked) {
  s.cwnd = std::max<std::int64_t>(s.cwnd - acked, 0);
  if (acked >= s.smss) s.cwnd += s.smss;
  s.cwnd = std::max(s.cwnd, s.smss);
  s.bytes_acked = 0;
}

inline void on_ack(Window& window, const Ack& ack, Avoidance avoidance) {
  State s{.cwnd = window.cwnd.count(),
          .ssthresh = window.ssthresh.count(),
          .smss = window.smss.count(),
          .abc_limit = window.slow_start_step.count(),
          .bytes_acked = window.counted.count(),
          .inflation_left = window.inflation_left.count()};
  switch (ack.kind) {
    case AckKind::advance:
      new_data(s, ack.acked.count(), avoidance);
      break;
    case AckKind::advance_unused:  // RFC 7661 §4.4
      break;
    case AckKind::third_duplicate:
      fast_retransmit(s, ack.flight_size.count(), ack.limited_transmit.count());
      break;
    case AckKind::later_duplicate:
      inflate(s);
      break;
    case AckKind::partial:
      partial_ack(s, ack.acked.count());
      break;
    case AckKind::full:  // RFC 5681 §3.2, step 6
      s.cwnd = s.ssthresh;
      s.bytes_acked = 0;
      break;
  }
  window.cwnd = Bytes{static_cast<std::uint32_t>(std::min<std::int64_t>(s.cwnd, max_window.count()))};
  window.ssthresh = Bytes{static_cast<std::uint32_t>(s.ssthresh)};
  window.counted = Bytes{static_cast<std::uint32_t>(s.bytes_acked)};
  window.inflation_left = Bytes{static_cast<std::uint32_t>(s.inflation_left)};
}

}  // namespace headway::cc::reference
