// The two extensions of a ClientHello that the edge reads for itself. Pure functions.
#pragma once

#include <optional>
#include <string_view>

#include "engine/base/ascii.hpp"

namespace headway::tls {

// RFC 6066 §3: a list with exactly one entry, which is a host_name. Null if the extension is anything else.
inline std::optional<std::string_view> parse_server_name(ByteView extension) {
  constexpr std::size_t name_offset = 5;
  if (extension.size() <= name_offset) return std::nullopt;
  const auto runs_to_end = [&](std::size_t at) {
    return (std::size_t{extension[at]} << 8U | extension[at + 1]) == extension.size() - at - 2;
  };
  if (!runs_to_end(0) || extension[2] != 0 || !runs_to_end(3)) return std::nullopt;
  return as_text(extension.subspan(name_offset));
}

// RFC 7301 §3.2: our favourite among the offered protocols, as a part of `offers`. Empty if there is none.
inline ByteView choose_protocol(ByteView offers) {
  for (const std::string_view ours : {"h2", "http/1.1", "http/1.0"}) {
    for (ByteView rest = offers; !rest.empty() && rest[0] < rest.size(); rest = rest.subspan(1U + rest[0])) {
      const ByteView offer = rest.subspan(1, rest[0]);
      if (as_text(offer) == ours) return offer;
    }
  }
  return {};
}

}  // namespace headway::tls
