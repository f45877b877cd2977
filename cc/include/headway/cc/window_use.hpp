// Tells whether a sender has been using its window, so that an unused one does not grow (RFC 7661 §4.4).
// Belongs to one thread at a time.
#pragma once

#include "headway/cc/units.hpp"

namespace headway::cc {

// Remembers the fullest flight until that flight has been acknowledged. The flight at a single ACK would mislead:
// it drains towards zero over the last round trip of every response.
class WindowUse {
 public:
  // Call when the sender stops sending. `cwnd_limited` says that it had more, and cwnd held it back.
  constexpr void on_sent(Bytes flight_size, bool cwnd_limited) {
    const bool fuller = cwnd_limited || (!cwnd_limited_ && flight_size >= peak_);
    if (!fuller && unacknowledged_ != Bytes{}) return;
    peak_ = flight_size;
    unacknowledged_ = flight_size;
    cwnd_limited_ = cwnd_limited;
  }

  constexpr void on_acknowledged(Bytes acked) { unacknowledged_ = excess(unacknowledged_, acked); }

  [[nodiscard]] constexpr bool may_grow(Bytes cwnd) const { return cwnd_limited_ || peak_ >= cwnd - cwnd / 2; }

  // The fullest flight of the last round trip: RFC 7661's pipeACK, near enough. A loss at the end of a response finds
  // FlightSize drained, and RFC 9438 §4.6 lets CUBIC reduce from this instead.
  [[nodiscard]] constexpr Bytes peak() const { return peak_; }

 private:
  Bytes peak_;
  Bytes unacknowledged_;
  bool cwnd_limited_ = false;
};

}  // namespace headway::cc
