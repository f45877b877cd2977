// Bounds the replies that one connection makes to segments that it rejects (RFC 5961 §7). One worker owns it.
#pragma once

#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway::tcp {

// Kept for each connection: a shared limit would let an outsider count the replies that others get.
class ReplyLimit {
 public:
  // At most 255 a second.
  [[nodiscard]] bool allow(std::uint32_t per_second, Instant now) {
    const auto second = static_cast<std::uint16_t>(now.time_since_epoch() / std::chrono::seconds{1});
    if (second != second_) sent_ = 0;
    second_ = second;
    if (sent_ >= per_second) return false;
    ++sent_;
    return true;
  }

 private:
  std::uint16_t second_ = 0;
  std::uint8_t sent_ = 0;
};

}  // namespace headway::tcp
