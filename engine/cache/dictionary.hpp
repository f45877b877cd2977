// A structured field that is a Dictionary (RFC 8941 §3.2). A pure function that allocates, so it is not for workers.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

namespace headway::cache {

struct Item {
  enum class Type : std::uint8_t { integer, decimal, string, token, bytes, boolean, inner_list };

  Type type = Type::boolean;
  std::string_view text = "?1";  // as it was written
};

using Dictionary = std::map<std::string_view, Item>;

// §4.2.2. Nothing if any of it is malformed. Parameters are checked, and dropped.
std::optional<Dictionary> parse_dictionary(std::string_view text);

}  // namespace headway::cache
