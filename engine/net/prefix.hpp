// An address with a prefix length: a port's own address on its link, or a network of clients. A plain value.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/wire/address.hpp"

namespace headway::net {

struct Prefix {
  wire::IpAddress address;
  std::uint8_t length = 0;  // in the address's own family: up to 32 or 128

  // "192.0.2.1/24" or "2001:db8::1/64". Host bits are kept.
  static std::optional<Prefix> parse(std::string_view text);

  // False for an address of the other family.
  [[nodiscard]] bool contains(const wire::IpAddress& other) const;
  // The same with the host bits cleared.
  [[nodiscard]] Prefix network() const;

  friend bool operator==(const Prefix&, const Prefix&) = default;
};

std::string to_string(const Prefix& prefix);

// A client's network, its /24 or /48, in one word: the leading bytes, and how many there are.
struct PackedPrefix {
  std::array<std::uint8_t, 7> bytes{};
  std::uint8_t size = 0;
};

inline std::uint64_t packed_network_of(const wire::IpAddress& client) {
  const std::array<std::uint8_t, 16>& b = client.bytes;
  return std::bit_cast<std::uint64_t>(client.family() == wire::Family::v4
                                          ? PackedPrefix{.bytes = {b[12], b[13], b[14]}, .size = 3}
                                          : PackedPrefix{.bytes = {b[0], b[1], b[2], b[3], b[4], b[5]}, .size = 6});
}

}  // namespace headway::net
