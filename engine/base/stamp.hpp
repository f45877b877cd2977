// An instant in four bytes, for what is kept for each connection. A plain value.
#pragma once

#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway {

// It counts whole milliseconds, and wraps.
class Stamp {
 public:
  Stamp() = default;
  constexpr explicit Stamp(Instant instant) : count_(static_cast<std::uint32_t>(whole(instant).count())) {}

  // `nearby` must be within 24 days of it, on either side.
  [[nodiscard]] constexpr Instant instant(Instant nearby) const {
    const auto ahead = static_cast<std::int32_t>(count_ - Stamp{nearby}.count_);
    return Instant{whole(nearby) + std::chrono::milliseconds{ahead}};
  }

 private:
  static constexpr std::chrono::milliseconds whole(Instant instant) {
    return std::chrono::floor<std::chrono::milliseconds>(instant.time_since_epoch());
  }

  std::uint32_t count_;
};

}  // namespace headway
