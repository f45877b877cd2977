// The quantities that congestion control is stated in. Plain values: any thread may use them.
#pragma once

#include <chrono>
#include <compare>
#include <cstdint>

namespace headway::cc {

// A count of bytes in TCP's sequence space: a window, a flight or a segment. Arithmetic is that of uint32_t.
class Bytes {
 public:
  constexpr Bytes() = default;
  constexpr explicit Bytes(std::uint32_t count) : count_(count) {}

  [[nodiscard]] constexpr std::uint32_t count() const { return count_; }

  constexpr Bytes& operator+=(Bytes other) { return *this = *this + other; }
  constexpr Bytes& operator-=(Bytes other) { return *this = *this - other; }

  friend constexpr auto operator<=>(Bytes, Bytes) = default;
  friend constexpr Bytes operator+(Bytes a, Bytes b) { return Bytes{a.count_ + b.count_}; }
  friend constexpr Bytes operator-(Bytes a, Bytes b) { return Bytes{a.count_ - b.count_}; }
  friend constexpr Bytes operator*(std::uint32_t factor, Bytes a) { return Bytes{factor * a.count_}; }
  friend constexpr Bytes operator/(Bytes a, std::uint32_t divisor) { return Bytes{a.count_ / divisor}; }
  friend constexpr std::uint32_t operator/(Bytes a, Bytes b) { return a.count_ / b.count_; }
  friend constexpr Bytes operator%(Bytes a, Bytes b) { return Bytes{a.count_ % b.count_}; }

 private:
  std::uint32_t count_ = 0;
};

// a - b, or nothing if b is the larger.
constexpr Bytes excess(Bytes a, Bytes b) {
  return a > b ? a - b : Bytes{};
}

// RFC 7323 §2.3: no receiver can offer more, so no window here grows past it.
inline constexpr Bytes max_window{1U << 30U};

// Names the caller's monotonic time line, real or virtual. It has no now(): time always arrives as an argument.
struct Timeline {};
using Duration = std::chrono::nanoseconds;
using Instant = std::chrono::time_point<Timeline, Duration>;

}  // namespace headway::cc
