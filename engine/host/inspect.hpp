// The host check of this machine, against a configuration folder.
#pragma once

#include <string>

#include "engine/host/report.hpp"

namespace headway::host {

// Settings that cannot be read are a finding, and no error.
Report inspect(const std::string& dir);

}  // namespace headway::host
