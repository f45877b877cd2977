// A path's settings by name, so that every program that has a path takes the same options.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "bench/path/settings.hpp"

namespace headway::path {

struct Option {
  const char* name;  // without dashes
  const char* value_name;
  const char* help;
  void (*assign)(TwoWay& path, std::string_view text);  // throws std::invalid_argument
  std::string (*show)(const TwoWay& path);
};

std::span<const Option> options();

// Applies pairs of name and value, as in "rate 10Mbit/s delay 20ms". Throws std::invalid_argument.
TwoWay parse(std::string_view text, TwoWay path = {});

// The pairs that differ from the defaults, in the same form.
std::string describe(const TwoWay& path);

}  // namespace headway::path
