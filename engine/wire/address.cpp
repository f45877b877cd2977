#include "engine/wire/address.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>

namespace headway::wire {

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const std::string terminated{text};
  std::array<std::uint8_t, 16> octets{};
  if (inet_pton(AF_INET, terminated.c_str(), octets.data()) == 1) return v4(std::span{octets}.first<4>());
  if (inet_pton(AF_INET6, terminated.c_str(), octets.data()) != 1) return std::nullopt;
  const IpAddress address = v6(octets);
  // A mapped address would pass for IPv4 while its prefix length counted 128 bits.
  return address.family() == Family::v6 ? std::optional{address} : std::nullopt;
}

std::string to_string(const MacAddress& address) {
  return fmt::format("{:02x}", fmt::join(address.bytes, ":"));
}

std::string to_string(const IpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address.family() == Family::v4 ? AF_INET : AF_INET6, address.octets().data(), text.data(), text.size());
  return text.data();
}

}  // namespace headway::wire
