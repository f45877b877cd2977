// When a connection's next run may leave, and how long it may be. One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/tcp/path_delay.hpp"
#include "headway/cc/pacer.hpp"

namespace headway::tcp {

// The rule for the first flight: so many of a connection's segments are spread over this long. That spares most shallow
// queues, and costs nothing on a path that would take as long to carry them. docs/simulator.md has the study.
inline constexpr std::uint8_t first_flight_segments = 10;
constexpr Duration first_flight_time(Duration rtt) {
  return std::min<Duration>(rtt / 8, std::chrono::milliseconds{2});
}

// However wrong an estimate of the path has become, a segment may leave so often, or once in the least round trip if
// that is longer. A slower pace would take as long to produce the samples that correct it.
inline constexpr Duration longest_spacing = std::chrono::milliseconds{250};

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

  // The algorithm's `usual` pace, or the first flight's while that lasts and is the faster.
  [[nodiscard]] cc::Pace pace(cc::Pace usual, const PathDelay& delay, Bytes smss) const {
    if (usual.rate == cc::Rate::unlimited()) return usual;
    if (usual.rate * longest_spacing < smss) {
      const Duration least = delay.least() != Duration{} ? delay.least() : delay.smoothed();
      usual.rate = std::max(usual.rate, cc::Rate::of(smss, std::max(least, longest_spacing)));
    }
    const Duration rtt = delay.smoothed();
    if (first_flight_left_ == 0 || rtt <= cc::quantum_time) return usual;
    const cc::Rate rate = cc::Rate::of(first_flight_segments * smss, first_flight_time(rtt));
    return rate > usual.rate ? cc::Pace{.rate = rate, .quantum = 2 * smss} : usual;
  }

  // The longest run, in whole segments.
  [[nodiscard]] static Bytes quantum(const cc::Pace& pace, Bytes smss) {
    return std::max(pace.quantum - pace.quantum % smss, smss);
  }

  // A timer that fired late is made up for. Time in which there was nothing to send is not.
  void on_sent(Bytes size, std::uint32_t segments, cc::Rate rate, Instant now) {
    pacer_.on_sent(size, rate, now, has_waited_ ? cc::quantum_time : Duration{});
    first_flight_left_ -= static_cast<std::uint8_t>(std::min<std::uint32_t>(first_flight_left_, segments));
    has_waited_ = false;
  }

  // Nothing leaves for `time`, whether or not the connection is paced.
  void hold(Duration time, Instant now) { pacer_.on_sent(Bytes{1024}, cc::Rate::of(Bytes{1024}, time), now); }

 private:
  cc::Pacer pacer_;
  std::uint8_t first_flight_left_ = first_flight_segments;
  bool waiting_ = false;
  bool has_waited_ = false;
};

}  // namespace headway::tcp
