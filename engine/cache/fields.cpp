#include "engine/cache/fields.hpp"

#include <charconv>
#include <limits>

namespace headway::cache {

std::optional<std::string_view> first_value(Fields fields, std::string_view name) {
  for (const Field& field : fields) {
    if (same_name(field.name, name)) return field.value;
  }
  return std::nullopt;
}

std::string_view take_element(std::string_view& list) {
  std::size_t end = 0;
  for (bool quoted = false; end < list.size() && (quoted || list[end] != ','); ++end) {
    if (list[end] == '"') quoted = !quoted;
    if (quoted && list[end] == '\\') ++end;
  }
  const std::string_view element = list.substr(0, end);
  list.remove_prefix(std::min(end + 1, list.size()));
  return trimmed(element);
}

bool is_hop_by_hop(std::string_view name, Fields fields) {
  if (is_among(name, {"connection", "keep-alive", "proxy-connection", "te", "transfer-encoding", "upgrade",
                      "proxy-authenticate", "proxy-authentication-info", "proxy-authorization"})) {
    return true;
  }
  for (const Field& field : fields) {
    if (!equals_ignoring_case(field.name, "connection")) continue;
    for (std::string_view options = field.value; !options.empty();) {
      if (same_name(take_list_element(options), name)) return true;
    }
  }
  return false;
}

std::optional<std::uint64_t> parse_digits(std::string_view digits) {
  if (digits.empty() || !std::ranges::all_of(digits, is_digit)) return std::nullopt;
  std::uint64_t value = std::numeric_limits<std::uint64_t>::max();
  std::from_chars(digits.begin(), digits.end(), value);
  return value;
}

}  // namespace headway::cache
