// The JSON that answers `headway ctl`. For the control thread.
#pragma once

#include <string>
#include <string_view>

namespace headway::worker {

class Edge;

// Throws for a verb that it does not know.
std::string report(Edge& edge, std::string_view verb);

}  // namespace headway::worker
