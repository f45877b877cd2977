#include "engine/wire/ip_options.hpp"

#include <cstddef>
#include <cstdint>

namespace headway::wire {
namespace {

// RFC 8200 §4.2. We act on no option, so the two upper bits of each one's type decide: only zeros let us pass over it.
Verdict check_ipv6_options(ByteView options) {
  constexpr std::uint8_t pad1 = 0;

  while (!options.empty()) {
    if (options[0] == pad1) {
      options = options.subspan(1);
      continue;
    }
    if (options.size() < 2 || options[1] + 2U > options.size() || options[0] >> 6U != 0) return Drop::bad_ip_option;
    options = options.subspan(options[1] + 2U);
  }
  return accepted;
}

}  // namespace

// RFC 1122 §3.2.1.8: options that we do not know are passed over. A source route would have to be reversed for the
// answer, and lets a forger receive it.
Verdict check_ipv4_options(ByteView options) {
  constexpr std::uint8_t end_of_list = 0;
  constexpr std::uint8_t no_operation = 1;
  constexpr std::uint8_t loose_source_route = 131;
  constexpr std::uint8_t strict_source_route = 137;

  while (!options.empty() && options[0] != end_of_list) {
    if (options[0] == no_operation) {
      options = options.subspan(1);
      continue;
    }
    if (options.size() < 2 || options[1] < 2 || options[1] > options.size()) return Drop::bad_ip_option;
    if (options[0] == loose_source_route || options[0] == strict_source_route) return Drop::source_route;
    options = options.subspan(options[1]);
  }
  return accepted;
}

// RFC 8200 §4.
Verdict skip_extension_headers(Protocol& protocol, ByteView& payload) {
  for (bool first = true;; first = false) {
    const Protocol kind = protocol;
    if (kind == Protocol::fragment) return Drop::fragment;
    if (kind != Protocol::hop_by_hop && kind != Protocol::destination_options && kind != Protocol::routing) {
      return accepted;
    }
    if (kind == Protocol::hop_by_hop && !first) return Drop::bad_ip_header;

    const ByteView bytes = payload;
    if (bytes.size() < 2) return Drop::truncated;
    const std::size_t size = (std::size_t{bytes[1]} + 1) * 8;
    if (size > bytes.size()) return Drop::truncated;

    if (kind == Protocol::routing) {
      const std::uint8_t segments_left = bytes[3];  // §4.4: a route that has been followed to its end is ignored
      if (segments_left != 0) return Drop::source_route;
    } else if (const Verdict verdict = check_ipv6_options(bytes.subspan(2, size - 2)); verdict.dropped()) {
      return verdict;
    }
    protocol = static_cast<Protocol>(bytes[0]);
    payload = bytes.subspan(size);
  }
}

}  // namespace headway::wire
