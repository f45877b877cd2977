// The Internet checksum (RFC 1071). Any thread may use it.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "engine/base/units.hpp"
#include "engine/wire/address.hpp"
#include "engine/wire/byte_order.hpp"

namespace headway::wire {

// The one's complement sum of some bytes, taken as if they began at an even offset. Words are added as they lie in
// memory, eight bytes at a time, and put in order only at the end (RFC 1071 §2 B and C).
class Sum {
 public:
  constexpr Sum() = default;
  // The sum of the bytes that `word` was loaded from, or will be stored to.
  constexpr explicit Sum(std::uint64_t word) : word_(word) {}

  constexpr Sum& operator+=(Sum other) {
    word_ += other.word_;
    word_ += static_cast<std::uint64_t>(word_ < other.word_);
    return *this;
  }
  friend constexpr Sum operator+(Sum a, Sum b) { return a += b; }

  // What the same bytes contribute when they begin `offset` bytes into a message: `total += part.at(offset)`.
  [[nodiscard]] constexpr Sum at(std::size_t offset) const {
    return Sum{std::rotl(word_, static_cast<int>(offset % 2 * 8))};
  }

  // The 16-bit sum, in host order.
  [[nodiscard]] constexpr std::uint16_t folded() const {
    // Adding a number to its own rotation leaves the sum of its halves, carry included, in the upper half.
    const auto half = static_cast<std::uint32_t>((word_ + std::rotl(word_, 32)) >> 32U);
    return swap16(static_cast<std::uint16_t>((half + std::rotl(half, 16)) >> 16U));
  }
  // The value for a checksum field that was summed as zero, in host order.
  [[nodiscard]] constexpr std::uint16_t checksum() const { return static_cast<std::uint16_t>(~folded()); }
  // True for the sum of an intact message, its checksum field included.
  [[nodiscard]] constexpr bool valid() const { return folded() == 0xffff; }

 private:
  std::uint64_t word_ = 0;
};

// For a header's fixed part. So few words cannot carry out of 64 bits.
template <std::size_t size>
Sum sum_of_words(std::span<const std::uint8_t, size> bytes) {
  static_assert(size % 4 == 0 && size <= 64);
  std::uint64_t total = 0;
  for (std::size_t i = 0; i < size; i += 4) total += load<std::uint32_t>(&bytes[i]);
  return Sum{total};
}

// Right for any length, and the fastest for a few bytes.
inline Sum scalar_sum(ByteView bytes) {
  const std::uint8_t* next = bytes.data();
  Sum total;
  for (std::size_t words = bytes.size() / 8; words != 0; --words, next += 8) total += Sum{load<std::uint64_t>(next)};
  std::uint64_t rest = 0;
  if ((bytes.size() & 4U) != 0) {
    rest = load<std::uint32_t>(next);
    next += 4;
  }
  if ((bytes.size() & 2U) != 0) {
    rest += load<std::uint16_t>(next);
    next += 2;
  }
  if ((bytes.size() & 1U) != 0) rest += *next;
  return total + Sum{rest};
}

// The sum in one instruction set. Both functions take any length and alignment.
struct ChecksumVersion {
  std::string_view name;
  Sum (*sum)(ByteView bytes);
  Sum (*copy_and_sum)(std::uint8_t* to, ByteView from);
};

// Those that suit this processor. The last is the one in use.
std::span<const ChecksumVersion> checksum_versions();

Sum vector_sum(ByteView bytes);

inline Sum sum(ByteView bytes) {
  constexpr std::size_t worth_a_call = 64;
  if (bytes.empty()) return {};
  return bytes.size() < worth_a_call ? scalar_sum(bytes) : vector_sum(bytes);
}

// Copies and sums in one pass. `to` has room for `from`, and does not overlap it.
Sum copy_and_sum(std::uint8_t* to, ByteView from);

inline Sum sum_of(const IpAddress& address) {
  return Sum{address.words()[0]} + Sum{address.words()[1]};
}

// RFC 9293 §3.1 and RFC 8200 §8.1, given the sum of the two addresses.
inline Sum pseudo_header_sum(Sum addresses, std::uint8_t protocol, Bytes length) {
  return addresses + Sum{std::uint64_t{swap32(length.count())} + swap16(protocol)};
}

// One formula serves both families: the 0xffff that marks a mapped IPv4 address is a one's complement zero.
inline Sum pseudo_header_sum(const IpAddress& source, const IpAddress& destination, std::uint8_t protocol,
                             Bytes length) {
  return pseudo_header_sum(sum_of(source) + sum_of(destination), protocol, length);
}

}  // namespace headway::wire
