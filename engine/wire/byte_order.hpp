// Reads and writes of header fields at any alignment. The caller has checked the bounds. Pure functions.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace headway::wire {

static_assert(std::endian::native == std::endian::little);

// Host order to network order, or back.
constexpr std::uint16_t swap16(std::uint16_t value) {
  return __builtin_bswap16(value);
}
constexpr std::uint32_t swap32(std::uint32_t value) {
  return __builtin_bswap32(value);
}
constexpr std::uint64_t swap64(std::uint64_t value) {
  return __builtin_bswap64(value);
}

// The bytes as they lie, with no change of order.
template <typename T>
T load(const std::uint8_t* from) {
  static_assert(std::is_trivially_copyable_v<T>);
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
void store(std::uint8_t* to, const T& value) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::memcpy(to, &value, sizeof value);
}

inline std::uint16_t load_be16(const std::uint8_t* from) {
  return swap16(load<std::uint16_t>(from));
}
inline std::uint32_t load_be32(const std::uint8_t* from) {
  return swap32(load<std::uint32_t>(from));
}
inline void store_be16(std::uint8_t* to, std::uint16_t value) {
  store(to, swap16(value));
}

}  // namespace headway::wire
