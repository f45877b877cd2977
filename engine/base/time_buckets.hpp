// Times counted against round bounds, as a Prometheus histogram has them. Where Histogram is fine-grained and large,
// this is coarse, exact at its bounds, and three cache lines. One thread owns it; others are given copies.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>

#include "engine/base/units.hpp"

namespace headway {

class TimeBuckets {
 public:
  // Queries name them, so a released one never changes. Each is at least twice the last, which add() relies on.
  static constexpr auto bounds = [] {
    std::array<Duration, 19> series{std::chrono::microseconds{100}};
    for (std::size_t i = 1; i < series.size(); ++i) series[i] = i % 3 == 1 ? series[i - 1] * 5 / 2 : series[i - 1] * 2;
    return series;  // 1, 2.5, 5, 10 and so on, up to 100 s
  }();

  // With no search: between two powers of two there is one bound at most.
  void add(Duration time) {
    const auto ticks = static_cast<std::uint64_t>(std::max(time, Duration{}).count());
    const std::size_t first = first_bound_of_width[static_cast<std::size_t>(std::bit_width(ticks))];
    ++counts_[first + (time > bounds[first] ? 1 : 0)];
    ticks_ += static_cast<double>(static_cast<std::int64_t>(ticks));
  }

  TimeBuckets& operator+=(const TimeBuckets& other) {
    for (std::size_t i = 0; i < counts_.size(); ++i) counts_[i] += other.counts_[i];
    ticks_ += other.ticks_;
    return *this;
  }

  // For each bound, the times up to it that are above the one before; and last, those above them all.
  [[nodiscard]] std::span<const std::uint64_t> counts() const { return counts_; }
  [[nodiscard]] std::chrono::duration<double> sum() const {
    return std::chrono::duration<double, Duration::period>{ticks_};
  }

 private:
  // The first bound that has so many bits or more, or else the last.
  static constexpr auto first_bound_of_width = [] {
    std::array<std::uint8_t, 64> table{};
    std::uint8_t index = 0;
    for (std::size_t width = 1; width < table.size(); ++width) {
      if (index + 1U < bounds.size() && bounds[index].count() >> (width - 1) == 0) ++index;
      table[width] = index;
    }
    return table;
  }();

  std::array<std::uint64_t, bounds.size() + 1> counts_{};
  double ticks_ = 0;  // an integer would wrap within days, under a million slow responses at once
};

}  // namespace headway
