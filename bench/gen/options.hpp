// The generator's own options, from the command line and from the prompt's `set`. For the control thread.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/gen/settings.hpp"

namespace headway::gen {

struct Options {
  std::vector<std::string> eal;
  bool interactive = false;
  bool json = false;
  Duration stats_period{};
  HttpSettings http;
};

// `arguments` is without the program's name. Nothing if help was asked for and has been printed. Throws
// std::invalid_argument.
std::optional<Options> parse_command_line(const std::vector<std::string>& arguments);

// Applies "NAME VALUE...", where NAME is an option without its dashes. Throws std::invalid_argument.
HttpSettings with_setting(HttpSettings settings, const std::string& assignment);

// A line for each NAME and what it does, and a line for each NAME and its value.
std::string describe_settings();
std::string show_settings(const HttpSettings& settings);

}  // namespace headway::gen
