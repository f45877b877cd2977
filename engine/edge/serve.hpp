// `headway serve`. For the main thread, which becomes the control thread.
#pragma once

#include "engine/config/config.hpp"

namespace headway::edge {

// Runs the edge until a signal stops it, and returns the exit status. Throws if it cannot start.
int serve(const config::Config& config);

}  // namespace headway::edge
