// What the tests of wire/ and net/ share: frames as bytes, and readable failures.
#pragma once

#include <cstdint>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "engine/wire/address.hpp"
#include "engine/wire/drop.hpp"
#include "tests/wire/frames.hpp"

namespace headway::wire {

// Allocated to its exact size, so that AddressSanitizer sees any read past the end.
using Frame = std::vector<std::uint8_t>;

inline Frame from_hex(std::string_view hex) {
  Frame bytes(hex.size() / 2);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    bytes[i] = static_cast<std::uint8_t>(std::stoul(std::string{hex.substr(2 * i, 2)}, nullptr, 16));
  }
  return bytes;
}

inline std::string to_hex(ByteView bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string hex;
  for (const std::uint8_t byte : bytes) hex += {digits[byte / 16], digits[byte % 16]};
  return hex;
}

inline IpAddress ip(std::string_view text) {
  return IpAddress::parse(text).value();
}

// The stations of make_frames.py.
inline constexpr MacAddress our_mac{{2, 0, 0, 0, 0, 1}};
inline constexpr MacAddress peer_mac{{2, 0, 0, 0, 0, 2}};
inline constexpr MacAddress gateway_mac{{2, 0, 0, 0, 0, 0xfe}};
inline constexpr MacAddress new_mac{{2, 0, 0, 0, 0, 0x99}};

inline void PrintTo(Verdict verdict, std::ostream* out) {
  *out << (verdict.dropped() ? name_of(verdict.reason()) : "accepted");
}
inline void PrintTo(Drop reason, std::ostream* out) {
  *out << name_of(reason);
}
inline void PrintTo(const IpAddress& address, std::ostream* out) {
  *out << to_string(address);
}
inline void PrintTo(const MacAddress& address, std::ostream* out) {
  *out << to_string(address);
}

}  // namespace headway::wire
