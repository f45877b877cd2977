#include "engine/cache/dictionary.hpp"

#include <algorithm>

#include "engine/base/ascii.hpp"
#include "engine/cache/fields.hpp"

namespace headway::cache {
namespace {

constexpr bool starts_key(char c) {
  return (c >= 'a' && c <= 'z') || c == '*';
}

// Each function takes one piece of RFC 8941 §4.2 off the front of the text, and says whether it was well formed.
class DictionaryParser {
 public:
  explicit DictionaryParser(std::string_view text) : rest_(trimmed(text)) {}

  // §4.2.2.
  bool take_members(const MemberVisitor& visit) {
    while (!rest_.empty()) {
      const std::string_view key = take_key();
      Item item;
      if (key.empty() || (take('=') && !take_value(item)) || !take_parameters()) return false;
      visit(key, item);
      rest_ = trimmed(rest_);
      if (rest_.empty()) break;
      if (!take(',') || rest_.empty()) return false;
      rest_ = trimmed(rest_);
    }
    return true;
  }

 private:
  using Type = Item::Type;

  bool take(char c) {
    const bool there = rest_.starts_with(c);
    if (there) rest_.remove_prefix(1);
    return there;
  }

  template <typename Predicate>
  std::string_view take_while(Predicate holds) {
    const std::string_view run{rest_.begin(), std::ranges::find_if_not(rest_, holds)};
    rest_.remove_prefix(run.size());
    return run;
  }

  bool take_spaces() {
    return !take_while([](char c) { return c == ' '; }).empty();
  }

  // §4.2.3.3.
  std::string_view take_key() {
    if (rest_.empty() || !starts_key(rest_.front())) return {};
    return take_while([](char c) { return starts_key(c) || is_digit(c) || c == '_' || c == '-' || c == '.'; });
  }

  bool take_value(Item& item) {
    const char* start = rest_.begin();
    const std::optional<Type> type = take('(') ? take_inner_list() : take_bare_item();
    if (type) item = {.type = *type, .text = {start, rest_.begin()}};
    return type.has_value();
  }

  // §4.2.3.2.
  bool take_parameters() {
    while (take(';')) {
      take_spaces();
      if (take_key().empty() || (take('=') && !take_bare_item())) return false;
    }
    return true;
  }

  // §4.2.1.2.
  std::optional<Type> take_inner_list() {
    for (take_spaces(); !take(')');) {
      if (!take_bare_item() || !take_parameters() || !(take_spaces() || rest_.starts_with(')'))) return std::nullopt;
    }
    return Type::inner_list;
  }

  // §4.2.3.1, and §4.2.6 to §4.2.8.
  std::optional<Type> take_bare_item() {
    static constexpr AlphanumericsAnd in_base64{"+/="};
    if (take('"')) return take_string();
    if (take('?')) return take('0') || take('1') ? std::optional{Type::boolean} : std::nullopt;
    if (take(':')) {
      take_while([](char c) { return in_base64(c); });
      return take(':') ? std::optional{Type::bytes} : std::nullopt;
    }
    if (rest_.empty() || !starts_key(to_lower(rest_.front()))) return take_number();
    take_while([](char c) { return in_token(c) || c == ':' || c == '/'; });
    return Type::token;
  }

  // §4.2.4.
  std::optional<Type> take_number() {
    take('-');
    const std::size_t whole = take_while(is_digit).size();
    if (!take('.')) return whole >= 1 && whole <= 15 ? std::optional{Type::integer} : std::nullopt;
    const std::size_t fraction = take_while(is_digit).size();
    return whole >= 1 && whole <= 12 && fraction >= 1 && fraction <= 3 ? std::optional{Type::decimal} : std::nullopt;
  }

  // §4.2.5.
  std::optional<Type> take_string() {
    for (;;) {
      take_while([](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; });
      if (take('"')) return Type::string;
      if (!take('\\') || !(take('"') || take('\\'))) return std::nullopt;
    }
  }

  std::string_view rest_;
};

}  // namespace

bool for_each_member(std::string_view text, const MemberVisitor& visit) {
  return DictionaryParser{text}.take_members(visit);
}

std::optional<Dictionary> parse_dictionary(std::string_view text) {
  Dictionary members;
  if (!for_each_member(text, [&](std::string_view key, Item item) { members[key] = item; })) return std::nullopt;
  return members;
}

}  // namespace headway::cache
