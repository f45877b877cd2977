// A distribution of times, in fixed memory. One thread owns it; others are given copies.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"

namespace headway {

// Whole microseconds, in 32 buckets for each doubling, so a percentile is within 1.6% of the truth.
class Histogram {
 public:
  void add(Duration time) {
    const auto micros = static_cast<std::uint64_t>(std::clamp<std::int64_t>(time / Micros{1}, 0, UINT32_MAX));
    const unsigned shift = std::max(static_cast<unsigned>(std::bit_width(micros)), precision + 1) - (precision + 1);
    ++buckets_[(std::size_t{shift} << precision) + (micros >> shift)];
    ++count_;
    total_ += micros;
  }

  Histogram& operator+=(const Histogram& other) {
    for (std::size_t i = 0; i < buckets_.size(); ++i) buckets_[i] += other.buckets_[i];
    count_ += other.count_;
    total_ += other.total_;
    return *this;
  }

  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] std::optional<Duration> mean() const {
    return count_ == 0 ? std::nullopt : std::optional<Duration>{Micros{total_ / count_}};
  }
  // The least time that `percent` of the samples do not exceed.
  [[nodiscard]] std::optional<Duration> percentile(unsigned percent) const {
    std::uint64_t seen = 0;
    for (std::size_t i = 0; i < buckets_.size(); ++i) {
      seen += buckets_[i];
      if (seen != 0 && 100 * seen >= percent * count_) return middle_of(i);
    }
    return std::nullopt;
  }

 private:
  using Micros = std::chrono::microseconds;
  static constexpr unsigned precision = 5;  // bits kept below the highest

  static Duration middle_of(std::size_t bucket) {
    const std::size_t shift = std::max<std::size_t>(bucket >> precision, 1) - 1;
    return Micros{((bucket - (shift << precision)) << shift) + ((std::size_t{1} << shift) / 2)};
  }

  std::array<std::uint64_t, std::size_t{33 - precision} << precision> buckets_{};
  std::uint64_t count_ = 0;
  std::uint64_t total_ = 0;
};

}  // namespace headway
