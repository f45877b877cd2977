// TCP sequence numbers. All wrap-around arithmetic lives here (RFC 9293 §3.4).
#pragma once

#include <cstdint>

#include "engine/base/units.hpp"

namespace headway::wire {

// Comparisons are meaningful for numbers less than 2^31 apart, and are not transitive beyond that.
class Seq {
 public:
  constexpr Seq() = default;
  constexpr explicit Seq(std::uint32_t value) : value_(value) {}

  [[nodiscard]] constexpr std::uint32_t value() const { return value_; }

  // True in [start, start + length), wherever in the circle this number lies.
  [[nodiscard]] constexpr bool within(Seq start, Bytes length) const { return *this - start < length; }

  constexpr Seq& operator+=(Bytes length) { return *this = *this + length; }

  friend constexpr Seq operator+(Seq seq, Bytes length) { return Seq{seq.value_ + length.count()}; }
  friend constexpr Seq operator-(Seq seq, Bytes length) { return Seq{seq.value_ - length.count()}; }
  // The distance forward from `from` to `to`.
  friend constexpr Bytes operator-(Seq to, Seq from) { return Bytes{to.value_ - from.value_}; }

  friend constexpr bool operator==(Seq, Seq) = default;
  friend constexpr bool operator<(Seq a, Seq b) { return static_cast<std::int32_t>(a.value_ - b.value_) < 0; }
  friend constexpr bool operator>(Seq a, Seq b) { return b < a; }
  friend constexpr bool operator<=(Seq a, Seq b) { return static_cast<std::int32_t>(a.value_ - b.value_) <= 0; }
  friend constexpr bool operator>=(Seq a, Seq b) { return b <= a; }

 private:
  std::uint32_t value_ = 0;
};

}  // namespace headway::wire
