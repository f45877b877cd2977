// The header fields of a message, in the order in which they came.
#pragma once

#include <algorithm>
#include <cstdint>
#include <forward_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/ascii.hpp"

namespace headway::cache {

struct Field {
  std::string_view name;
  std::string_view value;  // trimmed

  friend bool operator==(const Field&, const Field&) = default;
};

using Fields = std::span<const Field>;

// What the cache's rules need of a request that went to an origin, and of its response.
struct RequestHead {
  std::string_view method;
  Fields fields;
  bool has_content = false;
};

struct ResponseHead {
  std::uint16_t status = 0;
  std::string_view reason;
  Fields fields;
};

constexpr bool same_name(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, to_lower, to_lower);
}

constexpr bool is_among(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::any_of(names, [name](std::string_view other) { return same_name(name, other); });
}

// The value of the field's first line.
std::optional<std::string_view> first_value(Fields fields, std::string_view name);

inline bool has_field(Fields fields, std::string_view name) {
  return first_value(fields, name).has_value();
}

// RFC 9110 §5.6.1: takes the first element off a list, in which a quoted string may hold commas. It may be empty.
std::string_view take_element(std::string_view& list);

// Calls `visit` with each element of a list field that is not empty, over all of its lines.
template <typename Visitor>
void for_each_element(Fields fields, std::string_view name, Visitor visit) {
  for (const Field& field : fields) {
    if (!same_name(field.name, name)) continue;
    for (std::string_view list = field.value; !list.empty();) {
      if (const std::string_view element = take_element(list); !element.empty()) visit(element);
    }
  }
}

// RFC 9110 §7.6.1 and §11.7: whether the field `name` of a message with these fields goes no further than one hop.
bool is_hop_by_hop(std::string_view name, Fields fields);

// RFC 9110 §5.6.2.
inline constexpr AlphanumericsAnd in_token{"!#$%&'*+-.^_`|~"};

constexpr bool is_token(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, in_token);
}

// RFC 9110 §5.5: it has no control character but the tab.
constexpr bool is_field_text(std::string_view text) {
  return std::ranges::none_of(text, [](unsigned char c) { return (c < ' ' && c != '\t') || c == 0x7f; });
}

// 1*DIGIT. A number too large to hold becomes the largest that can be held.
std::optional<std::uint64_t> parse_digits(std::string_view digits);

// Fields that own their text. It allocates, so it is not for workers.
class FieldList {
 public:
  FieldList() = default;
  explicit FieldList(Fields fields) {
    for (const Field& field : fields) add(field.name, field.value);
  }
  FieldList(const FieldList& other) : FieldList(other.view()) {}
  FieldList(FieldList&&) = default;
  FieldList& operator=(const FieldList& other) { return *this = FieldList{other}; }
  FieldList& operator=(FieldList&&) = default;
  ~FieldList() = default;

  [[nodiscard]] Fields view() const { return fields_; }

  void add(std::string_view name, std::string_view value);

  friend bool operator==(const FieldList& a, const FieldList& b) { return a.fields_ == b.fields_; }

 private:
  std::forward_list<std::string> blocks_;  // each is filled up to its capacity at most, so its text never moves
  std::vector<Field> fields_;
};

}  // namespace headway::cache
