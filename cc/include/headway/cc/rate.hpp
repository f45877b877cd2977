// A speed of sending or delivery. A plain value: any thread may use it.
#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>

#include "headway/cc/units.hpp"

namespace headway::cc {

// Bytes for each nanosecond, with 32 binary places: steps of under 2 bit/s, up to 500 Tbit/s. Nothing here wraps. A
// rate stops at unlimited(), and a volume at max_window.
class Rate {
 public:
  constexpr Rate() = default;

  static constexpr Rate unlimited() { return Rate{most}; }

  // Rounded up, so that `Rate::of(size, time) * time` is never short of `size`.
  static constexpr Rate of(Bytes size, Duration time) {
    if (time <= Duration::zero()) return unlimited();
    const std::uint64_t scaled = std::uint64_t{size.count()} << places;
    return Rate{scaled == 0 ? 0 : (scaled - 1) / static_cast<std::uint64_t>(time.count()) + 1};
  }

  static constexpr Rate from_bits_per_second(std::uint64_t bits) {
    return Rate{static_cast<std::uint64_t>(((Wide{bits} << places) + one_byte_per_ns - 1) / one_byte_per_ns)};
  }

  [[nodiscard]] constexpr std::uint64_t bits_per_second() const {
    return static_cast<std::uint64_t>(Wide{steps_} * one_byte_per_ns >> places);
  }

  // This rate with a gain: percent(125) is a quarter faster. unlimited() stays as it is.
  [[nodiscard]] constexpr Rate percent(std::uint16_t gain) const {
    return steps_ == most ? *this : Rate{(steps_ * gain + 99) / 100};
  }

  friend constexpr auto operator<=>(Rate, Rate) = default;

  // What is sent in `time`.
  friend constexpr Bytes operator*(Rate rate, Duration time) {
    const auto ns = static_cast<std::uint64_t>(std::max(time, Duration::zero()).count());
    return Bytes{static_cast<std::uint32_t>(std::min<Wide>(Wide{rate.steps_} * ns >> places, max_window.count()))};
  }

  // How long `size` takes, up to max_window of it. A rate of zero counts as the smallest step.
  friend constexpr Duration operator/(Bytes size, Rate rate) {
    const std::uint64_t scaled = std::uint64_t{std::min(size, max_window).count()} << places;
    return Duration{static_cast<Duration::rep>(scaled / std::max<std::uint64_t>(rate.steps_, 1))};
  }

 private:
  __extension__ using Wide = unsigned __int128;

  static constexpr unsigned places = 32;
  static constexpr std::uint64_t most = std::uint64_t{1} << 48U;   // leaves room for a 16-bit gain
  static constexpr std::uint64_t one_byte_per_ns = 8'000'000'000;  // in bit/s

  constexpr explicit Rate(std::uint64_t steps) : steps_(steps < most ? steps : most) {}

  std::uint64_t steps_ = 0;
};

}  // namespace headway::cc
