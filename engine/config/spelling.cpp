#include "engine/config/spelling.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/ascii.hpp"

namespace headway::config {
namespace {

// The fewest insertions, deletions, replacements and swaps of neighbours that turn one into the other.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      const std::size_t replaced = cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, replaced});
      const bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
      if (swapped) cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string folded(std::string_view text) {
  std::string result{trimmed(text)};
  std::ranges::transform(result, result.begin(), to_lower);
  return result;
}

std::string printable(std::string_view text) {
  std::string result;
  for (const char c : text) {
    const auto code = static_cast<unsigned char>(c);
    result += code < 0x20 || code == 0x7f ? fmt::format("\\u{:04X}", code) : std::string{c};
  }
  return result;
}

std::string in_quotes(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result += c;
  }
  return printable(result) + '"';
}

std::optional<std::string_view> nearest(std::string_view word, const Words& valid) {
  const std::string typed = folded(word.substr(0, 64));
  std::optional<std::string_view> best;
  std::size_t best_distance = std::string::npos;
  for (const std::string_view candidate : valid) {
    const std::string plain = folded(candidate);
    const std::size_t distance = edit_distance(typed, plain);
    const bool contained =
        std::min(typed.size(), plain.size()) >= 3 && (typed.starts_with(plain) || plain.find(typed) < plain.size());
    const bool alike = contained || distance <= std::max<std::size_t>(1, plain.size() / 3);
    if (alike && distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  return best;
}

std::string suggest(std::string_view word, const Words& valid) {
  if (const auto match = nearest(word, valid)) return fmt::format("did you mean {}?", in_quotes(*match));
  std::string text = "use ";
  for (std::size_t i = 0; i < valid.size(); ++i) {
    if (i > 0) text += i + 1 < valid.size() ? ", " : " or ";
    text += in_quotes(valid[i]);
  }
  return text;
}

}  // namespace headway::config
