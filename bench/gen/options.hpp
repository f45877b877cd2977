// The generator's own options, from the command line and from the prompt's `set`. For the control thread.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/gen/settings.hpp"

namespace headway::gen {

struct Options {
  enum class Mode : std::uint8_t { http, link, synflood };

  std::vector<std::string> eal;
  Mode mode = Mode::http;
  bool interactive = false;
  bool json = false;
  Duration stats_period{};
  HttpSettings http;
  LinkSettings link;
  FloodSettings flood;
};

// `arguments` is without the program's name. Nothing if help was asked for and has been printed. Throws
// std::invalid_argument.
std::optional<Options> parse_command_line(const std::vector<std::string>& arguments);

// These three are for the settings of each mode.

// Applies "NAME VALUE...", where NAME is an option without its dashes. Throws std::invalid_argument.
template <typename Settings>
Settings with_setting(Settings settings, const std::string& assignment);

// A line for each NAME and what it does.
template <typename Settings>
std::string describe_settings(Settings settings);

// A line for each NAME and its value.
template <typename Settings>
std::string show_settings(Settings settings);

}  // namespace headway::gen
