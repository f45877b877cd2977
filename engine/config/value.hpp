// A parsed TOML file, each value knowing where it was written. An accessor gives the type that it names or throws an
// Error with the file, line and cause. Any one thread.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "engine/config/spelling.hpp"

namespace headway::config {

struct Value {
  enum class Kind : std::uint8_t { table, list, string, integer, fraction, boolean, other };

  Kind kind = Kind::table;
  std::string key;      // a list's items have the list's; the whole file has none
  std::string place;    // "FILE:LINE"
  std::string content;  // of a string
  std::string written;  // for messages: a scalar as TOML spells it, or "a list" or "a table"
  std::int64_t number = 0;
  double fraction = 0;
  std::vector<Value> children;  // in the file's order

  // "FILE:LINE: KEY: cause".
  [[nodiscard]] std::string remark(std::string_view cause) const;
  [[noreturn]] void refuse(std::string_view cause) const;

  // `example` is a good value in TOML, for the message.
  [[nodiscard]] const std::string& text(std::string_view example) const;
  [[nodiscard]] const std::vector<Value>& list(std::string_view example) const;
  [[nodiscard]] const std::vector<Value>& nonempty_list(std::string_view example) const;
  // One value stands for a list of one.
  [[nodiscard]] std::vector<Value> one_or_more(std::string_view example) const;
  [[nodiscard]] bool boolean() const;
  // The index of the word that this is, in any letter case.
  [[nodiscard]] std::size_t choice(const Words& words) const;

  template <typename Integer>
  [[nodiscard]] Integer integer(Integer least, Integer most) const {
    return static_cast<Integer>(integer_within(least, most));
  }

  // Keys that are right in another part of the configuration, so that a message can say where they go.
  struct Elsewhere {
    std::string_view where;
    Words keys;
  };
  // Refuses anything but a table that has only these keys.
  void allow_keys(const Words& keys, const std::vector<Elsewhere>& elsewhere = {}) const;

  [[nodiscard]] const Value* find(std::string_view name) const;
  [[nodiscard]] const Value& require(std::string_view name, std::string_view example) const;
  // The [[name]] tables, of which there may be none.
  [[nodiscard]] const std::vector<Value>& tables(std::string_view name) const;

 private:
  [[nodiscard]] std::int64_t integer_within(std::int64_t least, std::int64_t most) const;
  [[noreturn]] void expected(std::string_view what) const;
};

Value parse_file(const std::string& file);

// Refuses the second mention of a thing, and points at the first.
class Unique {
 public:
  void claim(const std::string& thing, const Value& value);

 private:
  std::map<std::string, std::string> places_;
};

}  // namespace headway::config
