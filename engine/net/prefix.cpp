#include "engine/net/prefix.hpp"

#include <algorithm>
#include <charconv>

namespace headway::net {

std::optional<Prefix> Prefix::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return std::nullopt;
  const auto parsed = wire::IpAddress::parse(text.substr(0, slash));
  const char* end = text.data() + text.size();
  std::uint8_t bits = 0;
  const auto [stop, error] = std::from_chars(text.data() + slash + 1, end, bits);
  if (!parsed || error != std::errc{} || stop != end || bits > 8 * parsed->octets().size()) return std::nullopt;
  return Prefix{.address = *parsed, .length = bits};
}

bool Prefix::contains(const wire::IpAddress& other) const {
  if (other.family() != address.family()) return false;
  const ByteView ours = address.octets();
  const ByteView theirs = other.octets();
  const std::size_t whole = length / 8U;
  for (std::size_t i = 0; i < whole; ++i) {
    if (ours[i] != theirs[i]) return false;
  }
  return length % 8U == 0 || (ours[whole] ^ theirs[whole]) >> (8U - length % 8U) == 0;
}

Prefix Prefix::network() const {
  Prefix result = *this;
  int kept = length + (address.family() == wire::Family::v4 ? 96 : 0);
  for (std::uint8_t& byte : result.address.bytes) {
    byte &= static_cast<std::uint8_t>(0xff00 >> std::clamp(kept, 0, 8));
    kept -= 8;
  }
  return result;
}

std::string to_string(const Prefix& prefix) {
  return to_string(prefix.address) + "/" + std::to_string(prefix.length);
}

}  // namespace headway::net
