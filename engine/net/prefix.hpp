// An address with a prefix length: a port's own address on its link, or a network of clients. A plain value.
#pragma once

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

}  // namespace headway::net
