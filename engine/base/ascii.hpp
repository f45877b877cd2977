// Protocol text, which is ASCII whatever the locale. Pure functions: any thread may call them.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "engine/base/units.hpp"

namespace headway {

inline std::string_view as_text(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline ByteView as_octets(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

constexpr char to_lower(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

constexpr bool equals_ignoring_case(std::string_view text, std::string_view lower_case) {
  return std::ranges::equal(text, lower_case, {}, to_lower);
}

// Without the spaces and tabs at either end.
constexpr std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ') || text.starts_with('\t')) text.remove_prefix(1);
  while (text.ends_with(' ') || text.ends_with('\t')) text.remove_suffix(1);
  return text;
}

// Takes the first element off a list with commas between them. It may be empty.
constexpr std::string_view take_list_element(std::string_view& list) {
  const std::string_view element = list.substr(0, list.find(','));
  list.remove_prefix(std::min(element.size() + 1, list.size()));
  return trimmed(element);
}

// The letters, the digits and some other characters, as a table.
class AlphanumericsAnd {
 public:
  constexpr explicit AlphanumericsAnd(std::string_view others) {
    for (char c = '0'; c <= 'z'; ++c) members_[index(c)] = is_digit(c) || to_lower(c) >= 'a';
    for (const char c : others) members_[index(c)] = true;
  }

  constexpr bool operator()(char c) const { return members_[index(c)]; }

 private:
  static constexpr std::uint8_t index(char c) { return static_cast<std::uint8_t>(c); }

  std::array<bool, 256> members_{};
};

}  // namespace headway
