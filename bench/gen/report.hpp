// Statistics as text and as JSON. Pure functions.
#pragma once

#include <string>

#include "bench/gen/stats.hpp"

namespace headway::gen {

struct Report {
  std::string driver;
  Stats total;
  Stats earlier;  // rates cover the time since these were taken
  std::uint64_t rx_missed = 0;
  bool final = false;
  bool http = true;  // or else a flood alone
};

struct LinkReport {
  LinkStats total;
  LinkStats earlier;
  bool final = false;
};

std::string to_text(const Report& report);
std::string to_text(const LinkReport& report);

// One line each.
std::string to_json(const Report& report);
std::string to_json(const LinkReport& report);

}  // namespace headway::gen
