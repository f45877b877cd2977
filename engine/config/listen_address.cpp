#include "engine/config/listen_address.hpp"

#include <fmt/core.h>

#include "engine/cache/fields.hpp"
#include "engine/config/value.hpp"

namespace headway::config {

// A name is refused since it may stand for several addresses, and for others tomorrow.
ListenAddress read_listen_address(const Value& value) {
  const std::string_view text = value.text(R"("127.0.0.1:9469")");
  const std::size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);

  const std::optional<wire::IpAddress> address = wire::IpAddress::parse(host);
  if (colon == std::string_view::npos || !address || bracketed != (address->family() == wire::Family::v6)) {
    value.refuse(fmt::format(R"({} is not an IP address with a port; use "127.0.0.1:9469" or "[::1]:9469", or )"
                             R"("[::]:9469" for every address)",
                             value.written));
  }
  const std::uint64_t port = cache::parse_digits(text.substr(colon + 1)).value_or(0);
  if (port < 1 || port > UINT16_MAX) value.refuse(fmt::format("{} has no valid port; use 1 to 65535", value.written));
  return {.address = *address, .port = static_cast<std::uint16_t>(port)};
}

std::string to_string(const ListenAddress& where) {
  const std::string host = to_string(where.address);
  return fmt::format("{}:{}", where.address.family() == wire::Family::v6 ? "[" + host + "]" : host, where.port);
}

}  // namespace headway::config
