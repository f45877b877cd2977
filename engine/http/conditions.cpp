#include "engine/http/conditions.hpp"

#include <algorithm>
#include <charconv>
#include <limits>
#include <optional>

#include "engine/base/ascii.hpp"

namespace headway::http {
namespace {

enum class Comparison : std::uint8_t { strong, weak };

// RFC 9110 §8.8.3.2. A tag may hold commas, so the list is read tag by tag.
bool lists_tag(std::string_view list, std::string_view etag, Comparison comparison) {
  if (list == "*") return true;
  for (;;) {
    list.remove_prefix(std::min(list.find_first_not_of(", \t"), list.size()));
    const bool weak = list.starts_with("W/");
    if (weak) list.remove_prefix(2);
    const std::size_t close = list.starts_with('"') ? list.find('"', 1) : std::string_view::npos;
    if (close == std::string_view::npos) return false;
    if (list.substr(0, close + 1) == etag && (!weak || comparison == Comparison::weak)) return true;
    list.remove_prefix(close + 1);
  }
}

// Whether any line of the field lists the tag; nothing if there is no such field.
std::optional<bool> matches(const Request& request, std::string_view name, std::string_view etag, Comparison how) {
  std::optional<bool> match;
  for (const Field& field : request.fields) {
    if (equals_ignoring_case(field.name, name)) match = match.value_or(false) || lists_tag(field.value, etag, how);
  }
  return match;
}

// For a field that is no list. If it is repeated its value is empty, which is valid for none of them.
std::optional<std::string_view> single_value(const Request& request, std::string_view name) {
  std::optional<std::string_view> value;
  for (const Field& field : request.fields) {
    if (equals_ignoring_case(field.name, name)) value = value ? std::string_view{} : field.value;
  }
  return value;
}

// RFC 9110 §13.1.3 and §13.1.4: a field that is not one valid date is ignored.
std::optional<cache::WallTime> date_in(const Request& request, std::string_view name, cache::WallTime now) {
  const auto value = single_value(request, name);
  return value ? cache::parse_http_date(*value, now) : std::nullopt;
}

// RFC 9110 §13.2.2, steps 1 and 2.
bool precondition_fails(const Request& request, const Representation& current, cache::WallTime now) {
  if (const auto match = matches(request, "if-match", current.etag, Comparison::strong)) return !*match;
  const auto since = date_in(request, "if-unmodified-since", now);
  return since && current.modified > *since;
}

// Steps 3 and 4.
bool client_has_it(const Request& request, const Representation& current, cache::WallTime now) {
  if (const auto match = matches(request, "if-none-match", current.etag, Comparison::weak)) return *match;
  const auto since = date_in(request, "if-modified-since", now);
  return since && current.modified <= *since;
}

// RFC 9110 §13.1.5. A date is no strong validator while the file can still change within its second.
bool range_still_applies(const Request& request, const Representation& current, cache::WallTime now) {
  const auto validator = single_value(request, "if-range");
  if (!validator || *validator == current.etag) return true;
  return current.modified < now && cache::parse_http_date(*validator, now) == current.modified;
}

// RFC 9110 §14.1.2: a number too large to hold is still valid, and beyond any file.
std::optional<std::uint64_t> parse_position(std::string_view digits) {
  if (digits.empty() || !std::ranges::all_of(digits, is_digit)) return std::nullopt;
  std::uint64_t value = std::numeric_limits<std::uint64_t>::max();
  std::from_chars(digits.begin(), digits.end(), value);
  return value;
}

// Nothing if it is malformed, and an empty range if it cannot be satisfied. `size` is not zero.
std::optional<ByteRange> parse_range(std::string_view text, std::uint64_t size) {
  const std::size_t dash = text.find('-');
  if (dash == std::string_view::npos) return std::nullopt;
  const auto first = parse_position(text.substr(0, dash));
  const auto last = parse_position(text.substr(dash + 1));
  if (dash == 0 && last) return ByteRange{size - std::min(*last, size), size};
  if (!first || (last ? *last < *first : dash + 1 < text.size())) return std::nullopt;
  return ByteRange{std::min(*first, size), std::min(last.value_or(size), size - 1) + 1};
}

// RFC 9110 §14.2 lets a server ignore the field, as this does for an empty file and for several parts.
Selection select_range(std::string_view value, std::uint64_t size) {
  constexpr std::string_view unit = "bytes=";
  const Selection whole{.range = {0, size}};
  if (size == 0 || !equals_ignoring_case(value.substr(0, unit.size()), unit)) return whole;

  std::optional<Selection> selection;
  for (value.remove_prefix(unit.size()); !value.empty();) {
    const std::string_view text = take_list_element(value);
    if (text.empty()) continue;
    const auto range = parse_range(text, size);
    if (!range) return whole;
    if (range->size() > 0) {
      if (selection && selection->status == Status::partial_content) return whole;
      selection = {.status = Status::partial_content, .range = *range};
    } else if (!selection) {
      selection = {.status = Status::range_not_satisfiable};
    }
  }
  return selection.value_or(whole);
}

}  // namespace

Selection select(const Request& request, const Representation& representation, cache::WallTime now) {
  if (precondition_fails(request, representation, now)) return {.status = Status::precondition_failed};
  if (client_has_it(request, representation, now)) return {.status = Status::not_modified};
  const auto range = single_value(request, "range");
  if (range && request.method == Method::get && range_still_applies(request, representation, now)) {
    return select_range(*range, representation.size);
  }
  return {.range = {0, representation.size}};
}

}  // namespace headway::http
