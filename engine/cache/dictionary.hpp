// A structured field that is a Dictionary (RFC 8941 §3.2). Pure functions: any thread may call them.
#pragma once

#include <cstdint>
#include <functional>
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

using MemberVisitor = std::function<void(std::string_view key, Item item)>;

// §4.2.2. False if any of it is malformed. Parameters are checked, and dropped. It allocates nothing.
[[nodiscard]] bool for_each_member(std::string_view text, const MemberVisitor& visit);

// Of members with one key, the last counts. It allocates, so it is not for workers.
std::optional<Dictionary> parse_dictionary(std::string_view text);

}  // namespace headway::cache
