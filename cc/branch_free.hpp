// Choices made with masks and conditional moves in place of jumps. Private to the library.
#pragma once

#include <algorithm>
#include <cstdint>

#include "headway/cc/units.hpp"

namespace headway::cc::branch_free {

// A condition as 32 equal bits.
class Mask {
 public:
  [[gnu::always_inline]] explicit Mask(bool condition) : bits_(0U - static_cast<std::uint32_t>(condition)) {
    // Hides the value's origin from the optimiser, which would otherwise be free to turn it back into a jump.
    asm("" : "+r"(bits_));
  }

  [[gnu::always_inline]] friend Mask operator&(Mask a, Mask b) { return {Raw{}, a.bits_ & b.bits_}; }
  [[gnu::always_inline]] friend Mask operator|(Mask a, Mask b) { return {Raw{}, a.bits_ | b.bits_}; }
  [[gnu::always_inline]] Mask operator~() const { return {Raw{}, ~bits_}; }

  // `value` if the condition holds, else zero.
  [[gnu::always_inline]] friend Bytes when(Mask mask, Bytes value) { return Bytes{mask.bits_ & value.count()}; }

 private:
  struct Raw {};
  [[gnu::always_inline]] Mask(Raw /*tag*/, std::uint32_t bits) : bits_(bits) {}

  std::uint32_t bits_;
};

[[gnu::always_inline]] inline Bytes choose(Mask mask, Bytes if_true, Bytes if_false) {
  return if_false + when(mask, if_true - if_false);
}

// Compilers make a conditional move of a minimum or a maximum, so long as they cannot see where it comes from or goes.
[[gnu::always_inline]] inline std::uint32_t hidden(std::uint32_t value) {
  asm("" : "+r"(value));
  return value;
}

[[gnu::always_inline]] inline Bytes lesser(Bytes a, Bytes b) {
  return Bytes{hidden(std::min(hidden(a.count()), hidden(b.count())))};
}

[[gnu::always_inline]] inline Bytes greater(Bytes a, Bytes b) {
  return Bytes{hidden(std::max(hidden(a.count()), hidden(b.count())))};
}

// a - b, stopping at zero.
[[gnu::always_inline]] inline Bytes reduce(Bytes a, Bytes b) {
  return a - lesser(a, b);
}

}  // namespace headway::cc::branch_free
