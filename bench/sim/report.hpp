// A simulation's results for a browser: one file that needs no other.
#pragma once

#include <string>
#include <vector>

#include "bench/sim/table.hpp"
#include "bench/sim/trace.hpp"

namespace headway::sim {

struct Report {
  struct Section {
    std::string name;
    std::string settings;  // as TOML
    Trace trace;
  };

  std::string subject;  // what was run, in a line
  Table table;
  std::vector<Section> sections;
};

// The sections against each other or, if there is just one, its own plots.
std::string to_svg(const Report& report);
std::string to_html(const Report& report);

}  // namespace headway::sim
