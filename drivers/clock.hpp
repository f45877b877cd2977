// Monotonic time from the processor's time-stamp counter. Any thread may read it, and copies agree.
#pragma once

#include <rte_cycles.h>

#include <chrono>
#include <cstdint>

#include "drivers/eal.hpp"

namespace headway::drivers {

class Clock {
 public:
  explicit Clock(const Eal& /*eal*/) : scale_((std::uint64_t{std::nano::den} << fraction_bits) / rte_get_tsc_hz()) {}

  // Time since the counter began, normally at boot. One multiplication: no division and no system call.
  [[nodiscard]] std::chrono::nanoseconds now() const {
    return std::chrono::nanoseconds{static_cast<std::int64_t>((__uint128_t{rte_rdtsc()} * scale_) >> fraction_bits)};
  }

 private:
  static constexpr unsigned fraction_bits = 32;

  std::uint64_t scale_;  // nanoseconds in a tick, in fixed point
};

}  // namespace headway::drivers
