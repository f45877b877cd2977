// The live view of `headway ctl stats --watch`: what happened between two answers to `stats`. Pure functions.
#pragma once

#include <string>
#include <string_view>

#include "engine/control/answer.hpp"

namespace headway::control {

// The titles of the text's columns.
std::string rates_heading();

// One line. Empty if the answers span no time, as when the edge was restarted between them.
std::string rates_line(std::string_view earlier, std::string_view later, Format format);

}  // namespace headway::control
