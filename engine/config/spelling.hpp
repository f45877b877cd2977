// Words in settings and in messages about them. Pure functions.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace headway::config {

// With each control character as its TOML escape, so that a message is one line and cannot drive a terminal.
std::string printable(std::string_view text);

using Words = std::vector<std::string_view>;

// Without surrounding blanks and with ASCII letters in lower case.
std::string folded(std::string_view text);

// As a TOML string, which also keeps control characters out of a message.
std::string in_quotes(std::string_view text);

// As a TOML list.
template <typename Item, typename Print>
std::string list_text(const std::vector<Item>& items, Print print) {
  std::string text;
  for (const Item& item : items) text += (text.empty() ? "" : ", ") + print(item);
  return "[" + text + "]";
}

// The valid word that `word` most resembles, if it resembles any.
std::optional<std::string_view> nearest(std::string_view word, const Words& valid);

// `did you mean "b"?`, or else `use "a", "b" or "c"`.
std::string suggest(std::string_view word, const Words& valid);

}  // namespace headway::config
