#include "engine/wire/checksum.hpp"

#include <algorithm>
#include <array>
#include <cstring>

// One loop, written with the compiler's vector types, is compiled once for each instruction set.

namespace headway::wire {
namespace {

using Lanes128 = std::uint64_t __attribute__((vector_size(16)));
using Lanes256 = std::uint64_t __attribute__((vector_size(32)));
using Lanes512 = std::uint64_t __attribute__((vector_size(64)));

// Vector additions have no carry. So each lane is summed twice: whole, wrapping as it may, and by its upper half alone.
// The sum of the lower halves follows from the two. Exact for under 16 GiB.
template <typename Lanes>
class Accumulator {
 public:
  [[gnu::always_inline]] void add(const Lanes& lanes) {
    wrapped_ += lanes;
    upper_ += lanes >> 32U;
  }

  [[nodiscard, gnu::always_inline]] Sum total() const {
    const Lanes halves = wrapped_ - (upper_ << 32U) + upper_;
    std::uint64_t all = 0;
    for (std::size_t i = 0; i < sizeof(Lanes) / sizeof all; ++i) all += halves[i];
    return Sum{all};
  }

 private:
  Lanes wrapped_{};
  Lanes upper_{};
};

// Zeros, then ones. A window on it masks off the front of a vector.
constexpr auto ramp = [] {
  std::array<std::uint8_t, 2 * sizeof(Lanes512)> bytes{};
  std::fill(bytes.begin() + sizeof(Lanes512), bytes.end(), 0xff);
  return bytes;
}();

enum class Copy : bool { no, yes };

// For less than a vector.
template <Copy copy>
[[gnu::noinline]] Sum sum_bytes(std::uint8_t* to, ByteView from) {
  if constexpr (copy == Copy::yes) std::ranges::copy(from, to);
  return scalar_sum(from);
}

// What is too short for `Lanes` is left to the next of `Narrower`.
template <Copy copy, typename Lanes, typename... Narrower>
[[gnu::always_inline]] inline Sum sum_lanes(std::uint8_t* to, ByteView from) {
  constexpr std::size_t width = sizeof(Lanes);
  if (from.size() < width) {
    if constexpr (sizeof...(Narrower) == 0) {
      return sum_bytes<copy>(to, from);
    } else {
      return sum_lanes<copy, Narrower...>(to, from);
    }
  }

  Accumulator<Lanes> accumulator;
  Lanes lanes;
  const std::size_t last = from.size() - width;
  std::size_t offset = 0;
#pragma GCC unroll 2
  for (; offset < last; offset += width) {
    std::memcpy(&lanes, &from[offset], width);
    if constexpr (copy == Copy::yes) std::memcpy(to + offset, &lanes, width);
    accumulator.add(lanes);
  }

  // The last vector ends where the input does. What it shares with the one before is masked off, and if it begins at
  // an odd offset its bytes change places.
  std::memcpy(&lanes, &from[last], width);
  if constexpr (copy == Copy::yes) std::memcpy(to + last, &lanes, width);
  Lanes fresh;
  std::memcpy(&fresh, &ramp[sizeof(Lanes512) - (offset - last)], width);
  lanes &= fresh;
  if (last % 2 != 0) lanes = lanes << 8U | lanes >> 56U;
  accumulator.add(lanes);
  return accumulator.total();
}

Sum sum_sse2(ByteView bytes) {
  return sum_lanes<Copy::no, Lanes128>(nullptr, bytes);
}
Sum copy_sse2(std::uint8_t* to, ByteView from) {
  return sum_lanes<Copy::yes, Lanes128>(to, from);
}

[[gnu::target("avx2")]] Sum sum_avx2(ByteView bytes) {
  return sum_lanes<Copy::no, Lanes256, Lanes128>(nullptr, bytes);
}
[[gnu::target("avx2")]] Sum copy_avx2(std::uint8_t* to, ByteView from) {
  return sum_lanes<Copy::yes, Lanes256, Lanes128>(to, from);
}

[[gnu::target("avx512f")]] Sum sum_avx512(ByteView bytes) {
  return sum_lanes<Copy::no, Lanes512, Lanes256, Lanes128>(nullptr, bytes);
}
[[gnu::target("avx512f")]] Sum copy_avx512(std::uint8_t* to, ByteView from) {
  return sum_lanes<Copy::yes, Lanes512, Lanes256, Lanes128>(to, from);
}

constexpr std::array versions{
    ChecksumVersion{.name = "sse2", .sum = sum_sse2, .copy_and_sum = copy_sse2},
    ChecksumVersion{.name = "avx2", .sum = sum_avx2, .copy_and_sum = copy_avx2},
    ChecksumVersion{.name = "avx512", .sum = sum_avx512, .copy_and_sum = copy_avx512},
};

std::size_t count_suitable_versions() {
  if (!__builtin_cpu_supports("avx2")) return 1;
  // Processors older than VBMI2 lower their clock for 512-bit code, which costs the rest of a worker more than it
  // saves.
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vbmi2") ? 3 : 2;
}

// The first until main() is near, and then the best.
constinit ChecksumVersion in_use = versions.front();

[[gnu::constructor]] void choose_version() {
  __builtin_cpu_init();
  in_use = checksum_versions().back();
}

}  // namespace

std::span<const ChecksumVersion> checksum_versions() {
  return std::span{versions}.first(count_suitable_versions());
}

Sum vector_sum(ByteView bytes) {
  return in_use.sum(bytes);
}

Sum copy_and_sum(std::uint8_t* to, ByteView from) {
  return in_use.copy_and_sum(to, from);
}

}  // namespace headway::wire
