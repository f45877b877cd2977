// When a connection began its present response. One worker owns it.
#pragma once

#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway::tcp {

// Four bytes, so it ticks every 8 µs and can tell an age of up to two hours.
class ResponseClock {
 public:
  void on_write(Instant now) {
    if (state_ == running) return;
    if (state_ == stopped) began_ = ticks_at(now) & mask;
    state_ = running;
  }
  void on_promise() {
    if (state_ == running) state_ = promised;
  }
  void on_promise_withdrawn() {
    if (state_ == promised) state_ = running;
  }
  void stop() { state_ = stopped; }

  [[nodiscard]] bool idle() const { return state_ == stopped; }
  // Whether a response is under way, and the application has not said that more of it is to come.
  [[nodiscard]] bool may_stop() const { return state_ == running; }
  [[nodiscard]] Duration age(Instant now) const { return Tick{(ticks_at(now) - began_) & mask}; }
  [[nodiscard]] Instant began(Instant now) const { return std::chrono::floor<Tick>(now) - age(now); }

 private:
  using Tick = std::chrono::duration<std::int64_t, std::ratio<8, 1'000'000>>;
  static constexpr unsigned bits = 30;
  static constexpr std::uint32_t mask = (1U << bits) - 1;
  static constexpr std::uint32_t stopped = 0;
  static constexpr std::uint32_t running = 1;
  static constexpr std::uint32_t promised = 2;

  static std::uint32_t ticks_at(Instant now) { return static_cast<std::uint32_t>(now.time_since_epoch() / Tick{1}); }

  std::uint32_t began_ : bits = 0;
  std::uint32_t state_ : 2 = stopped;
};
static_assert(sizeof(ResponseClock) == 4);

}  // namespace headway::tcp
