#include "bench/gen/settings.hpp"

#include <fmt/format.h>

#include <charconv>
#include <stdexcept>

#include "engine/wire/address.hpp"
#include "engine/wire/byte_order.hpp"

namespace headway::gen {
namespace {

Ipv4 last_of_network(Ipv4 first, std::string_view length_text) {
  unsigned length = 0;
  const auto parsed = std::from_chars(length_text.begin(), length_text.end(), length);
  if (parsed.ec != std::errc{} || parsed.ptr != length_text.end() || length > 32) {
    throw std::invalid_argument(fmt::format("\"{}\" is not a prefix length from 0 to 32", length_text));
  }
  const auto hosts = static_cast<Ipv4>(std::uint64_t{UINT32_MAX} >> length);
  if ((first & hosts) == 0) return first | hosts;
  throw std::invalid_argument(fmt::format("a /{} begins at {}", length, to_string(first & ~hosts)));
}

}  // namespace

Ipv4 parse_address(std::string_view text) {
  const auto address = wire::IpAddress::parse(text);
  if (!address || address->family() != wire::Family::v4) {
    throw std::invalid_argument(fmt::format("\"{}\" is not an IPv4 address such as 198.18.0.1", text));
  }
  return wire::load_be32(address->octets().data());
}

Endpoint parse_endpoint(std::string_view text) {
  const auto colon = text.rfind(':');
  Endpoint endpoint{.address = parse_address(text.substr(0, colon))};
  if (colon == std::string_view::npos) return endpoint;
  const std::string_view port = text.substr(colon + 1);
  const auto parsed = std::from_chars(port.begin(), port.end(), endpoint.port);
  if (parsed.ec != std::errc{} || parsed.ptr != port.end() || endpoint.port == 0) {
    throw std::invalid_argument(fmt::format("\"{}\" is not a port from 1 to 65535", port));
  }
  return endpoint;
}

AddressRange parse_range(std::string_view text, std::uint32_t most) {
  const auto mark = text.find_first_of("-/");
  const Ipv4 first = parse_address(text.substr(0, mark));
  Ipv4 last = first;
  if (mark != std::string_view::npos) {
    const std::string_view rest = text.substr(mark + 1);
    last = text[mark] == '-' ? parse_address(rest) : last_of_network(first, rest);
  }
  if (last < first || last - first >= most) {
    throw std::invalid_argument(fmt::format("\"{}\" must run upward and hold at most {} addresses", text, most));
  }
  return {.first = first, .count = last - first + 1};
}

std::string to_string(Ipv4 address) {
  return fmt::format("{}.{}.{}.{}", address >> 24U, address >> 16U & 0xffU, address >> 8U & 0xffU, address & 0xffU);
}

std::string to_string(const AddressRange& range) {
  return to_string(range.first) + '-' + to_string(range.first + range.count - 1);
}

std::string to_string(const Endpoint& endpoint) {
  const std::string address = to_string(endpoint.address);
  return endpoint.port == 80 ? address : fmt::format("{}:{}", address, endpoint.port);
}

}  // namespace headway::gen
