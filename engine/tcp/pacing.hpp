// When a connection's next run may leave, and how long it may be. One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/base/units.hpp"
#include "headway/cc/pacer.hpp"

namespace headway::tcp {

// The rule for the first flight: so many of a connection's segments leave at once, and pacing begins with the next.
inline constexpr std::uint8_t unpaced_segments = 10;

class Pacing {
 public:
  // Asks for a run that is ready to go. A refusal sets deadline().
  [[nodiscard]] bool admit(Instant now) {
    waiting_ = !pacer_.may_send(now);
    has_waited_ = has_waited_ || waiting_;
    return !waiting_;
  }
  void stop_waiting() { waiting_ = false; }
  [[nodiscard]] bool waiting() const { return waiting_; }
  [[nodiscard]] Instant deadline() const { return waiting_ ? pacer_.next_departure() : never; }

  // The longest run, in whole segments.
  [[nodiscard]] Bytes quantum(const cc::Pace& pace, Bytes smss) const {
    return unpaced_ > 0 ? unpaced_ * smss : std::max(pace.quantum - pace.quantum % smss, smss);
  }

  // A timer that fired late is made up for. Time in which there was nothing to send is not.
  void on_sent(Bytes size, std::uint32_t segments, cc::Rate rate, Instant now) {
    if (unpaced_ == 0) pacer_.on_sent(size, rate, now, has_waited_ ? cc::quantum_time : Duration{});
    unpaced_ -= static_cast<std::uint8_t>(std::min<std::uint32_t>(unpaced_, segments));
    has_waited_ = false;
  }

  // Nothing leaves for `time`, whether or not the connection is paced.
  void hold(Duration time, Instant now) { pacer_.on_sent(Bytes{1024}, cc::Rate::of(Bytes{1024}, time), now); }

 private:
  cc::Pacer pacer_;
  std::uint8_t unpaced_ = unpaced_segments;
  bool waiting_ = false;
  bool has_waited_ = false;
};

}  // namespace headway::tcp
