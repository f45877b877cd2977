// The edge's log, on standard error. For any thread but a worker, since writing may block.
#pragma once

#include <string_view>

namespace headway::control {

void log_info(std::string_view line);
void log_warning(std::string_view line);

}  // namespace headway::control
