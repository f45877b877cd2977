// cwnd, ssthresh and RFC 5681's rules for them. The caller detects loss and says what each ACK means; this decides
// how much may be in flight. A Window belongs to one thread at a time.
#pragma once

#include <cstdint>

#include "headway/cc/units.hpp"

namespace headway::cc {

enum class Avoidance : std::uint8_t {
  byte_counting,  // one SMSS for each cwnd of acknowledged bytes
  per_ack,        // RFC 5681's equation 3
};

// Every function keeps cwnd within [smss, max_window], and counted below cwnd.
struct Window {
  Bytes cwnd;
  Bytes ssthresh = max_window;  // RFC 5681 §3.1: let the path set the first limit
  Bytes smss;
  Bytes slow_start_step;  // L * SMSS of RFC 3465: the most that one ACK adds in slow start
  Bytes counted;          // acknowledged towards the next increase in congestion avoidance
  Bytes inflation_left;   // of the flight that began this recovery, what duplicate ACKs have not yet claimed

  friend constexpr bool operator==(const Window&, const Window&) = default;
};

// `abc_limit` is L, in segments, at least 1.
Window open_window(Bytes cwnd, Bytes smss, std::uint16_t abc_limit = 1);

// What an ACK means to the window. Duplicates before the third mean nothing to it (RFC 3042 §2).
enum class AckKind : std::uint8_t {
  advance,          // new data, outside fast recovery
  advance_unused,   // the same while the window is not being used: see WindowUse
  third_duplicate,  // starts fast recovery
  later_duplicate,  // a duplicate during fast recovery
  partial,          // new data, short of all that was outstanding when recovery began
  full,             // ends fast recovery
};

struct Ack {
  AckKind kind = AckKind::advance;
  Bytes acked;             // newly acknowledged
  Bytes flight_size;       // third_duplicate only: all that is outstanding
  Bytes limited_transmit;  // third_duplicate only: the part of it that limited transmit sent
};

// The per-ACK update, one for each Avoidance. Neither has a branch, and the first has no division.
void on_ack_byte_counting(Window& window, const Ack& ack) noexcept;
void on_ack_per_ack(Window& window, const Ack& ack) noexcept;

inline void on_ack(Window& window, const Ack& ack, Avoidance avoidance) noexcept {
  if (avoidance == Avoidance::byte_counting) {
    on_ack_byte_counting(window, ack);
  } else {
    on_ack_per_ack(window, ack);
  }
}

enum class Timeout : std::uint8_t {
  first,          // no repair was under way
  during_repair,  // in fast recovery, or while resending after an earlier timeout for another segment
  repeated,       // the timer has already resent this very segment
};

void on_timeout(Window& window, Bytes flight_size, Timeout timeout) noexcept;

// Call before sending after more than an RTO without sending data. `limit` comes from restart_window().
void on_restart(Window& window, Bytes limit) noexcept;

// The path takes only segments of `smss`. Does nothing unless that is smaller than the present size.
void on_smaller_segments(Window& window, Bytes smss) noexcept;

}  // namespace headway::cc
