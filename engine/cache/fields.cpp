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

// A miss makes several lists, so a usual head is to cost a few allocations, and not a few for each field.
void FieldList::add(std::string_view name, std::string_view value) {
  constexpr std::size_t usual_text = 512;
  constexpr std::size_t usual_fields = 16;
  const std::size_t size = name.size() + value.size();
  if (blocks_.empty() || blocks_.front().capacity() - blocks_.front().size() < size) {
    blocks_.emplace_front().reserve(std::max(size, usual_text));
  }
  const std::string_view block = blocks_.front().append(name).append(value);
  const std::string_view text = block.substr(block.size() - size);
  fields_.reserve(usual_fields);
  fields_.push_back({.name = text.substr(0, name.size()), .value = text.substr(name.size())});
}

}  // namespace headway::cache
