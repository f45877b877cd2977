// A distribution of times, in fixed memory. One thread owns it; others are given copies.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "engine/base/units.hpp"

namespace headway {

// Whole `Unit`s, as many as one can hold, in 2^Precision buckets for each doubling.
template <typename Unit, unsigned Precision>
class Histogram {
 public:
  void add(Duration time) {
    const auto units = static_cast<std::uint64_t>(std::clamp<std::int64_t>(time / Unit{1}, 0, Unit::max().count()));
    const auto shift = static_cast<unsigned>(std::bit_width(units >> (Precision + 1)));
    ++buckets_[(std::size_t{shift} << Precision) + (units >> shift)];
    ++count_;
    total_ += units;
    max_ = std::max(max_, time);
  }

  Histogram& operator+=(const Histogram& other) {
    for (std::size_t i = 0; i < buckets_.size(); ++i) buckets_[i] += other.buckets_[i];
    count_ += other.count_;
    total_ += other.total_;
    max_ = std::max(max_, other.max_);
    return *this;
  }

  [[nodiscard]] std::uint64_t count() const { return count_; }
  [[nodiscard]] Duration max() const { return max_; }
  [[nodiscard]] std::optional<Duration> mean() const {
    return count_ == 0 ? std::nullopt : std::optional<Duration>{Unit{total_ / count_}};
  }

  // The best guess at the least time that `percent` of the samples do not exceed: it is out by half a bucket at most.
  [[nodiscard]] std::optional<Duration> percentile(unsigned percent) const {
    if (count_ == 0) return std::nullopt;
    const Bucket bucket = bucket_of((percent * count_ + 99) / 100);
    return Unit{bucket.first + bucket.width / 2};
  }

  // A time that this share of the samples, from 0 to 1, surely did not exceed. Zero when there are none.
  [[nodiscard]] Duration quantile(double share) const {
    if (count_ == 0) return {};
    const Bucket bucket = bucket_of(static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count_))));
    return std::min<Duration>(max_, Unit{bucket.first + bucket.width - 1});
  }

 private:
  struct Bucket {
    std::uint64_t first;
    std::uint64_t width;
  };

  // Where the sample of this rank lies, counting from 1.
  [[nodiscard]] Bucket bucket_of(std::uint64_t rank) const {
    rank = std::clamp<std::uint64_t>(rank, 1, count_);
    std::size_t index = 0;
    for (std::uint64_t seen = buckets_[0]; seen < rank;) seen += buckets_[++index];
    const std::size_t shift = std::max<std::size_t>(index >> Precision, 1) - 1;
    return {.first = (index - (shift << Precision)) << shift, .width = std::uint64_t{1} << shift};
  }

  static constexpr std::size_t bits = std::numeric_limits<typename Unit::rep>::digits;

  std::array<std::uint64_t, (bits + 1 - Precision) << Precision> buckets_{};
  std::uint64_t count_ = 0;
  std::uint64_t total_ = 0;
  Duration max_{};
};

}  // namespace headway
