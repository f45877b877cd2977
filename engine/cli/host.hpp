// `headway host`.
#pragma once

#include <string>

#include "engine/cli/output.hpp"
#include "engine/host/inspect.hpp"

namespace headway::cli {

// Prints how well this machine suits the settings in `dir`, and returns the exit status.
inline int check_host(const std::string& dir, bool json) {
  const host::Report report = host::inspect(dir);
  print(json ? to_json(report) : to_text(report));
  return has_fault(report) ? 1 : 0;
}

}  // namespace headway::cli
