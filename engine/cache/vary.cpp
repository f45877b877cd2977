#include "engine/cache/vary.hpp"

#include <algorithm>
#include <functional>
#include <set>

#include "engine/base/ascii.hpp"

namespace headway::cache {
namespace {

// The most that a field line adds to the text beside its value.
constexpr std::size_t max_punctuation = 2;

// RFC 9110 §12.5.2 to §12.5.4: lists in which case means nothing. Their order stays, as origins break ties by it.
bool is_caseless_list(std::string_view name) {
  return name == "accept-encoding" || name == "accept-language" || name == "accept-charset";
}

// Each element in lower case, followed by a comma.
char* write_caseless_list(std::string_view list, char* out) {
  while (!list.empty()) {
    const std::string_view element = take_list_element(list);
    for (const char c : element) *out++ = to_lower(c);
    if (!element.empty()) *out++ = ',';
  }
  return out;
}

// Of a field whose syntax is unknown, only the lines are joined (RFC 9110 §5.3; for Cookie, RFC 9113 §8.2.3).
char* write_line(std::string_view name, std::string_view value, bool first, char* out) {
  if (first) *out++ = ':';
  if (is_caseless_list(name)) return write_caseless_list(value, out);
  if (!first) {
    *out++ = name == "cookie" ? ';' : ',';
    *out++ = ' ';
  }
  return std::ranges::copy(value, out).out;
}

std::string selection_of(std::string_view names, Fields request) {
  std::size_t room = names.size();
  for (const Field& field : request) room += field.value.size() + max_punctuation;
  std::string text(room, '\0');
  text.resize(write_selection(names, request, text).value());
  return text;
}

// The origin gets X-Forwarded-For with the client's address in it, which the client's own fields do not show.
bool can_be_matched(std::string_view name) {
  return name != "*" && name != "x-forwarded-for" && std::ranges::all_of(name, std::cref(in_token));
}

}  // namespace

std::optional<std::string> vary_names(Fields response) {
  std::set<std::string> names;
  for_each_element(response, "vary", [&](std::string_view element) {
    std::string name{element};
    std::ranges::transform(name, name.begin(), to_lower);
    names.insert(std::move(name));
  });
  if (!std::ranges::all_of(names, can_be_matched)) return std::nullopt;
  std::string list;
  for (const std::string& name : names) list.append(list.empty() ? "" : ",").append(name);
  return list;
}

// A field is a line feed, and then a colon and its value unless it is absent.
std::optional<std::size_t> write_selection(std::string_view names, Fields request, std::span<char> out) {
  std::size_t size = 0;
  while (!names.empty()) {
    const std::string_view name = take_list_element(names);
    if (size == out.size()) return std::nullopt;
    out[size++] = '\n';
    if (is_hop_by_hop(name, request)) continue;
    const std::size_t start = size;
    for (const Field& field : request) {
      if (!equals_ignoring_case(field.name, name)) continue;
      if (out.size() - size < field.value.size() + max_punctuation) return std::nullopt;
      size = static_cast<std::size_t>(write_line(name, field.value, size == start, &out[size]) - out.data());
    }
  }
  return size;
}

bool same_variant(std::string_view names, Fields request, Fields other) {
  return selection_of(names, request) == selection_of(names, other);
}

std::string_view names_to_file_under(std::string_view own, std::string_view before, Fields request) {
  return own.empty() && same_variant(before, request, {}) ? before : own;
}

}  // namespace headway::cache
