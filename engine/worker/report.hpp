// The JSON that answers `headway ctl`. For the control thread.
#pragma once

#include <string>
#include <string_view>

namespace headway::worker {

class Edge;

// Does what the line asks. Throws for a verb that it does not know, or for wrong arguments.
std::string report(Edge& edge, std::string_view request);

}  // namespace headway::worker
