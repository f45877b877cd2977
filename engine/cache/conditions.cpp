#include "engine/cache/conditions.hpp"

#include <algorithm>
#include <optional>

#include "engine/base/ascii.hpp"

namespace headway::cache {
namespace {

using Comparison = bool (*)(std::string_view, std::string_view);

// RFC 9110 §8.8.3. A tag may hold commas, and a backslash in it escapes nothing, so the list is read tag by tag.
bool lists_tag(std::string_view list, std::string_view etag, Comparison match) {
  if (list == "*") return true;
  for (;;) {
    list.remove_prefix(std::min(list.find_first_not_of(", \t"), list.size()));
    const std::size_t open = list.starts_with("W/") ? 2 : 0;
    const std::size_t close = list.substr(open).starts_with('"') ? list.find('"', open + 1) : std::string_view::npos;
    if (close == std::string_view::npos) return false;
    if (match(list.substr(0, close + 1), etag)) return true;
    list.remove_prefix(close + 1);
  }
}

// Whether any line of the field lists the tag; nothing if there is no such field.
std::optional<bool> matches(Fields request, std::string_view name, std::string_view etag, Comparison how) {
  std::optional<bool> match;
  for (const Field& field : request) {
    if (equals_ignoring_case(field.name, name)) match = match.value_or(false) || lists_tag(field.value, etag, how);
  }
  return match;
}

// For a field that is no list. If it is repeated its value is empty, which is valid for none of them.
std::optional<std::string_view> single_value(Fields fields, std::string_view name) {
  std::optional<std::string_view> value;
  for (const Field& field : fields) {
    if (equals_ignoring_case(field.name, name)) value = value ? std::string_view{} : field.value;
  }
  return value;
}

// RFC 9110 §13.1.3 and §13.1.4: a field that is not one valid date is ignored.
std::optional<WallTime> date_in(Fields fields, std::string_view name, WallTime now) {
  const auto value = single_value(fields, name);
  return value ? parse_http_date(*value, now) : std::nullopt;
}

// RFC 9110 §13.2.2, steps 1 and 2.
bool precondition_fails(Fields request, const Representation& current, WallTime now) {
  if (const auto match = matches(request, "if-match", current.etag, strong_match)) return !*match;
  const auto since = date_in(request, "if-unmodified-since", now);
  return since && current.modified && *current.modified > *since;
}

// Steps 3 and 4. RFC 9111 §4.3.2: Date serves where there is no Last-Modified.
bool client_has_it(Fields request, const Representation& current, WallTime now) {
  if (const auto match = matches(request, "if-none-match", current.etag, weak_match)) return *match;
  const auto since = date_in(request, "if-modified-since", now);
  return since && current.modified.value_or(current.date) <= *since;
}

// RFC 9110 §13.1.5.
bool range_still_applies(Fields request, const Representation& current, WallTime now) {
  const auto validator = single_value(request, "if-range");
  if (!validator || strong_match(*validator, current.etag)) return true;
  return current.has_strong_date() && parse_http_date(*validator, now) == current.modified;
}

// RFC 9110 §14.1.2. Nothing if it is malformed, and an empty range if it cannot be satisfied. `size` is not zero.
std::optional<ByteRange> parse_range(std::string_view text, std::uint64_t size) {
  const std::size_t dash = text.find('-');
  if (dash == std::string_view::npos) return std::nullopt;
  const auto first = parse_digits(text.substr(0, dash));
  const auto last = parse_digits(text.substr(dash + 1));
  if (dash == 0 && last) return ByteRange{size - std::min(*last, size), size};
  if (!first || (last ? *last < *first : dash + 1 < text.size())) return std::nullopt;
  return ByteRange{std::min(*first, size), std::min(last.value_or(size), size - 1) + 1};
}

// RFC 9110 §14.2 lets a server ignore the field, as this does for an empty body and for several parts.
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
      if (selection && selection->answer == Answer::part) return whole;
      selection = {.answer = Answer::part, .range = *range};
    } else if (!selection) {
      selection = {.answer = Answer::unsatisfiable};
    }
  }
  return selection.value_or(whole);
}

}  // namespace

Representation representation_of(Fields response, std::uint64_t size, WallTime received) {
  return {.size = size,
          .etag = first_value(response, "etag").value_or(""),
          .modified = date_in(response, "last-modified", received),
          .date = date_in(response, "date", received).value_or(received)};
}

Selection select(Fields request, bool is_get, const Representation& representation, Role role, WallTime now) {
  if (role == Role::origin && precondition_fails(request, representation, now)) {
    return {.answer = Answer::precondition_failed};
  }
  if (client_has_it(request, representation, now)) return {.answer = Answer::not_modified};
  const auto range = single_value(request, "range");
  if (range && is_get && range_still_applies(request, representation, now)) {
    return select_range(*range, representation.size);
  }
  return {.range = {0, representation.size}};
}

}  // namespace headway::cache
