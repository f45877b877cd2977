// Ethernet and IP addresses as they appear on the wire. Plain values.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

#include "engine/base/units.hpp"
#include "engine/wire/byte_order.hpp"

namespace headway::wire {

enum class Family : std::uint8_t { v4, v6 };

struct MacAddress {
  std::array<std::uint8_t, 6> bytes{};

  [[nodiscard]] constexpr bool is_group() const { return (bytes[0] & 1U) != 0; }
  friend bool operator==(const MacAddress& a, const MacAddress& b) {
    return load<std::uint32_t>(a.bytes.data()) == load<std::uint32_t>(b.bytes.data()) &&
           load<std::uint16_t>(&a.bytes[4]) == load<std::uint16_t>(&b.bytes[4]);
  }
};

// An address of either family. IPv4 is kept in its IPv4-mapped form (::ffff:a.b.c.d), so that one table serves both;
// the parser drops IPv6 packets that carry such an address.
struct IpAddress {
  std::array<std::uint8_t, 16> bytes{};

  static IpAddress v4(std::span<const std::uint8_t, 4> octets) {
    // Built in a register and stored whole: a load that spans two recent stores has to wait for both to retire.
    using Words = std::uint32_t __attribute__((vector_size(16)));
    return std::bit_cast<IpAddress>(Words{0, 0, swap32(0xffff), load<std::uint32_t>(octets.data())});
  }
  static IpAddress v6(std::span<const std::uint8_t, 16> octets) {
    IpAddress address;
    std::memcpy(address.bytes.data(), octets.data(), octets.size());
    return address;
  }
  static std::optional<IpAddress> parse(std::string_view text);

  [[nodiscard]] Family family() const {
    const auto [upper, lower] = words();
    return (upper | (static_cast<std::uint32_t>(lower) ^ swap32(0xffff))) == 0 ? Family::v4 : Family::v6;
  }
  // The 4 or 16 bytes of a header's field.
  [[nodiscard]] ByteView octets() const { return ByteView{bytes}.last(family() == Family::v4 ? 4 : 16); }

  // The bytes as they lie. Unlike memcmp(), this lets an address stay in registers.
  [[nodiscard]] std::array<std::uint64_t, 2> words() const {
    return std::bit_cast<std::array<std::uint64_t, 2>>(bytes);
  }

  friend bool operator==(const IpAddress& a, const IpAddress& b) {
    return ((a.words()[0] ^ b.words()[0]) | (a.words()[1] ^ b.words()[1])) == 0;
  }
};

std::string to_string(const MacAddress& address);
std::string to_string(const IpAddress& address);

}  // namespace headway::wire
