// The only file that sees toml++.
#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "engine/config/config.hpp"
#include "engine/config/text.hpp"
#include "engine/config/value.hpp"

namespace headway::config {
namespace {

void convert_scalar(const toml::node& node, Value& value) {
  if (const auto* string = node.as_string()) {
    value.kind = Value::Kind::string;
    value.content = string->get();
    value.written = in_quotes(value.content);
    if (value.content.find(undecoded) != std::string::npos) {
      value.refuse(fmt::format("{} is in an unknown encoding; save the file as UTF-8", value.written));
    }
    if (value.content.find('\0') != std::string::npos) value.refuse("the text has a NUL character; remove it");
  } else if (const auto* integer = node.as_integer()) {
    value.kind = Value::Kind::integer;
    value.number = integer->get();
    value.written = std::to_string(value.number);
  } else if (const auto* boolean = node.as_boolean()) {
    value.kind = Value::Kind::boolean;
    value.number = boolean->get() ? 1 : 0;
    value.written = boolean->get() ? "true" : "false";
  } else {
    std::ostringstream written;
    written << toml::toml_formatter{node};
    value.kind = node.is_floating_point() ? Value::Kind::fraction : Value::Kind::other;
    value.fraction = node.value_or(0.0);
    value.written = node.is_floating_point() ? fmt::format("{:#}", value.fraction) : written.str();
  }
}

Value convert(const toml::node& node, std::string_view key, const std::string& file) {
  Value value{.key = std::string{key}, .place = fmt::format("{}:{}", file, node.source().begin.line)};
  if (const auto* table = node.as_table()) {
    value.written = "a table";
    std::multimap<toml::source_position, Value> in_order;
    for (const auto& [name, child] : *table) in_order.emplace(child.source().begin, convert(child, name.str(), file));
    for (auto& [position, child] : in_order) value.children.push_back(std::move(child));
  } else if (const auto* array = node.as_array()) {
    value.kind = Value::Kind::list;
    value.written = "a list";
    for (const toml::node& child : *array) value.children.push_back(convert(child, key, file));
  } else {
    convert_scalar(node, value);
  }
  return value;
}

// What the usual slips look like, since the parser can only say which character surprised it.
std::string_view syntax_hint(const std::string& text, std::size_t line_number) {
  std::istringstream lines{text};
  std::string line;
  for (std::size_t i = 0; i < line_number; ++i) std::getline(lines, line);
  line = line.substr(0, line.find('#'));

  if (std::ranges::any_of(line, [](char c) { return static_cast<unsigned char>(c) > 0x7f; })) {
    return "; look for curly quotes or invisible characters, and save the file as UTF-8";
  }
  const std::size_t equals = line.find('=');
  if (equals == std::string::npos || line.find_first_of("\"'") != std::string::npos) return "";
  const std::string value = folded(line.substr(equals + 1));
  if (value == "true" || value == "false") return line.find(value) < line.size() ? "" : "; write it in lower case";
  const bool wordy = value.find_first_not_of("0123456789[], ") != std::string::npos;
  return wordy ? "; text, sizes, times and addresses go in double quotes" : "";
}

}  // namespace

Value parse_file(const std::string& file) {
  const std::string text = read_text(file);
  try {
    return convert(toml::parse(text), "", file);
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    throw Error{fmt::format("{}:{}: not valid TOML ({}){}", file, line, printable(error.description()),
                            syntax_hint(text, line))};
  }
}

}  // namespace headway::config
