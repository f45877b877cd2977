#include "engine/cache/vary.hpp"

#include <algorithm>
#include <functional>
#include <set>

#include "engine/base/ascii.hpp"

namespace headway::cache {
namespace {

// Counts what does not fit, and so can measure as well as write.
class SelectionText {
 public:
  explicit SelectionText(std::span<char> out) : out_(out) {}

  [[nodiscard]] std::size_t size() const { return size_; }

  void add(std::string_view text, bool lower_case = false) {
    if (size_ + text.size() <= out_.size()) {
      std::ranges::transform(text, out_.data() + size_, [=](char c) { return lower_case ? to_lower(c) : c; });
    }
    size_ += text.size();
  }

 private:
  std::span<char> out_;
  std::size_t size_ = 0;
};

// RFC 9110 §12.5.2 to §12.5.4: lists in which case means nothing. Their order stays, as origins break ties by it.
bool is_caseless_list(std::string_view name) {
  return name == "accept-encoding" || name == "accept-language" || name == "accept-charset";
}

// A field is a line feed, and then a colon and its value unless it is absent. Of a field whose syntax is unknown, only
// the lines are joined (RFC 9110 §5.3; for Cookie, RFC 9113 §8.2.3).
void add_field(std::string_view name, Fields request, SelectionText& text) {
  text.add("\n");
  if (!has_field(request, name) || is_hop_by_hop(name, request)) return;
  text.add(":");
  if (is_caseless_list(name)) {
    return for_each_element(request, name, [&](std::string_view element) {
      text.add(element, true);
      text.add(",");
    });
  }
  std::string_view separator;
  for (const Field& field : request) {
    if (!equals_ignoring_case(field.name, name)) continue;
    text.add(separator);
    text.add(field.value);
    separator = name == "cookie" ? "; " : ", ";
  }
}

std::size_t add_fields(std::string_view names, Fields request, std::span<char> out) {
  SelectionText text{out};
  while (!names.empty()) add_field(take_list_element(names), request, text);
  return text.size();
}

std::string selection_of(std::string_view names, Fields request) {
  std::string text(add_fields(names, request, {}), '\0');
  add_fields(names, request, text);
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

std::optional<std::size_t> write_selection(std::string_view names, Fields request, std::span<char> out) {
  const std::size_t size = add_fields(names, request, out);
  return size <= out.size() ? std::optional{size} : std::nullopt;
}

bool same_variant(std::string_view names, Fields request, Fields other) {
  return selection_of(names, request) == selection_of(names, other);
}

}  // namespace headway::cache
