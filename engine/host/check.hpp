// `headway host`: whether this machine suits an edge. Faults are judged by start-up's own checks, in drivers/.
#pragma once

#include <string>

#include "engine/host/machine.hpp"
#include "engine/host/report.hpp"

namespace headway::host {

Report check(const Machine& machine, const Needs& needs);
// What can be said without settings, and `why` there are none.
Report survey(const Machine& machine, const std::string& why);

}  // namespace headway::host
