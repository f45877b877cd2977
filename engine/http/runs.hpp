// Finds where a run of characters of one kind ends, sixteen at a time. Pure functions: any thread may call them.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <bit>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace headway::http {

// The compiler turns operators on it into the machine's vector instructions. Comparing gives -1 or 0 in each lane.
using Lanes [[gnu::vector_size(16)]] = std::int8_t;

inline Lanes lanes_at(const char* at) {
  Lanes text;
  std::memcpy(&text, at, sizeof text);
  return text;
}

// It moves the range to the top of the signed numbers, where one comparison tells the rest from it.
inline Lanes within(Lanes text, char first, char last) {
  using Wrapping [[gnu::vector_size(16)]] = std::uint8_t;
  const Wrapping moved = std::bit_cast<Wrapping>(text) + static_cast<std::uint8_t>(INT8_MAX - last);
  return std::bit_cast<Lanes>(moved) > static_cast<std::int8_t>(INT8_MAX - (last - first) - 1);
}

// A bit for each lane of a comparison, with the first lane's lowest.
inline std::uint32_t portable_bits_of(Lanes marks) {
  std::uint32_t bits = 0;
  for (unsigned lane = 0; lane < sizeof marks; ++lane) bits |= marks[lane] != 0 ? 1U << lane : 0;
  return bits;
}

inline std::uint32_t bits_of(Lanes marks) {
#ifdef __SSE2__
  return static_cast<std::uint32_t>(_mm_movemask_epi8(std::bit_cast<__m128i>(marks)));
#else
  return portable_bits_of(marks);
#endif
}

// It reads nothing outside its text: the last block overlaps the one before.
class Runs {
 public:
  static constexpr std::size_t least_size = sizeof(Lanes);

  Runs(const char* text, std::size_t size) : last_block_(text + size - sizeof(Lanes)) { assert(size >= least_size); }

  [[nodiscard]] const char* end() const { return last_block_ + sizeof(Lanes); }

  // The first character from `at` on that `belongs` leaves unmarked, or else the text's end. `at` may lie up to 15
  // bytes past that end, and is then the answer.
  template <Lanes (&belongs)(Lanes)>
  [[nodiscard]] const char* past(const char* at) const {
    for (; at < last_block_; at += sizeof(Lanes)) {
      // The carry stops at the first lane that is unmarked.
      const auto stop = static_cast<std::uint16_t>(bits_of(belongs(lanes_at(at))) + 1);
      if (stop != 0) return at + lowest(stop);
    }
    return at + lowest(~bits_of(belongs(lanes_at(last_block_))) >> (at - last_block_));
  }

 private:
  static std::size_t lowest(std::uint32_t bits) { return static_cast<unsigned>(__builtin_ctz(bits)); }

  const char* last_block_;
};

}  // namespace headway::http
