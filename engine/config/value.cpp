#include "engine/config/value.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/config/config.hpp"

namespace headway::config {

std::string Value::remark(std::string_view cause) const {
  return printable(key.empty() ? fmt::format("{}: {}", place, cause) : fmt::format("{}: {}: {}", place, key, cause));
}

void Value::refuse(std::string_view cause) const {
  throw Error{remark(cause)};
}

void Value::expected(std::string_view what) const {
  refuse(fmt::format("expected {}, but found {}", what, written));
}

const std::string& Value::text(std::string_view example) const {
  if (kind != Kind::string || content.empty()) expected(fmt::format("a string such as {}", example));
  return content;
}

const std::vector<Value>& Value::list(std::string_view example) const {
  if (kind != Kind::list) expected(fmt::format("a list such as [{}]", kind == Kind::table ? example : written));
  return children;
}

const std::vector<Value>& Value::nonempty_list(std::string_view example) const {
  if (list(example).empty()) refuse(fmt::format("the list is empty; give at least one, as in [{}]", example));
  return children;
}

std::vector<Value> Value::one_or_more(std::string_view example) const {
  return kind == Kind::list ? nonempty_list(example) : std::vector{*this};
}

bool Value::boolean() const {
  if (kind != Kind::boolean) expected(kind == Kind::string ? "true or false, without quotes" : "true or false");
  return number != 0;
}

std::size_t Value::choice(const Words& words) const {
  const auto found = std::ranges::find(words, folded(text(in_quotes(words.front()))));
  if (found == words.end()) refuse(fmt::format("unknown value {}; {}", written, suggest(content, words)));
  return static_cast<std::size_t>(found - words.begin());
}

std::int64_t Value::integer_within(std::int64_t least, std::int64_t most) const {
  if (kind != Kind::integer) {
    expected(
        fmt::format("a whole number from {} to {}{}", least, most, kind == Kind::string ? ", without quotes" : ""));
  }
  if (number < least || number > most) refuse(fmt::format("{} is out of range; use {} to {}", number, least, most));
  return number;
}

void Value::allow_keys(const Words& keys, const std::vector<Elsewhere>& elsewhere) const {
  if (kind != Kind::table) expected(fmt::format("a table that starts with [{}]", key));
  for (const Value& child : children) {
    if (std::ranges::count(keys, child.key) > 0) continue;
    for (const Elsewhere& other : elsewhere) {
      if (std::ranges::count(other.keys, child.key) > 0) child.refuse(fmt::format("this key belongs {}", other.where));
    }
    throw Error{fmt::format("{}: unknown key {}; {}", child.place, in_quotes(child.key), suggest(child.key, keys))};
  }
}

const Value* Value::find(std::string_view name) const {
  const auto found = std::ranges::find(children, name, &Value::key);
  return found != children.end() ? &*found : nullptr;
}

const Value& Value::require(std::string_view name, std::string_view example) const {
  const Value* value = find(name);
  if (value == nullptr) refuse(fmt::format("{0} is missing; add a line such as {0} = {1}", name, example));
  return *value;
}

const std::vector<Value>& Value::tables(std::string_view name) const {
  static const std::vector<Value> none;
  const Value* value = find(name);
  if (value == nullptr) return none;
  const auto is_table = [](const Value& item) { return item.kind == Kind::table; };
  if (value->kind != Kind::list || !std::ranges::all_of(value->children, is_table)) {
    value->expected(fmt::format("tables that each start with [[{}]], in double brackets", name));
  }
  return value->children;
}

void Unique::claim(const std::string& thing, const Value& value) {
  const auto [first, fresh] = places_.emplace(thing, value.place);
  if (!fresh) value.refuse(fmt::format("{} is given twice, first at {}; remove or change one", thing, first->second));
}

}  // namespace headway::config
