// Spreads a window over a round trip. The caller keeps the timer. A Pacer belongs to one thread at a time.
//
//   if (!pacer.may_send(now)) return wake_at(pacer.next_departure());
//   const Pace pace = window_pace(window, srtt);  // or Bbr::pace()
//   const Bytes size = send_at_most(pace.quantum);
//   pacer.on_sent(size, pace.rate, now, timer_tick);
#pragma once

#include <algorithm>
#include <chrono>

#include "headway/cc/rate.hpp"
#include "headway/cc/window.hpp"

namespace headway::cc {

// The default holds nothing back.
struct Pace {
  Rate rate = Rate::unlimited();
  Bytes quantum = max_window;  // the most to send back to back: at least two segments, but not always whole ones
};

// How much of the pacing rate goes in one burst.
inline constexpr Duration quantum_time = std::chrono::milliseconds{1};

// BBR's SetSendQuantum(), which suits the other algorithms too.
constexpr Bytes send_quantum(Rate rate, Bytes smss) {
  return std::max(std::min(rate * quantum_time, Bytes{64 * 1024}), 2 * smss);
}

// For Reno and CUBIC: cwnd / srtt, with a gain that leaves the window room to grow.
Rate window_rate(const Window& window, Duration srtt) noexcept;

// A round trip within quantum_time has nothing to spread, and costs one comparison. Pass zero if srtt is unknown.
inline Pace window_pace(const Window& window, Duration srtt) noexcept {
  if (srtt <= quantum_time) return {};
  const Rate rate = window_rate(window, srtt);
  return {.rate = rate, .quantum = send_quantum(rate, window.smss)};
}

class Pacer {
 public:
  [[nodiscard]] constexpr bool may_send(Instant now) const { return now >= next_; }
  [[nodiscard]] constexpr Instant next_departure() const { return next_; }

  // `slack` is how late the caller's timer may fire. That much lateness is made up, so that a coarse timer does not
  // lower the rate. Any longer silence earns nothing. What could not wait its turn, such as a probe, starts a wait of
  // its own but runs up no debt.
  constexpr void on_sent(Bytes size, Rate rate, Instant now, Duration slack = {}) {
    if (rate != Rate::unlimited()) next_ = std::max(next_, std::clamp(next_, now - slack, now) + size / rate);
  }

 private:
  Instant next_ = Instant::min();
};

}  // namespace headway::cc
