// The JSON that answers `headway ctl`. For the control thread.
#pragma once

#include <string>
#include <string_view>

#include "engine/origin/ledger.hpp"

namespace headway::edge {

class Edge;

// Does what the line asks. Throws for a verb that it does not know, or for wrong arguments.
std::string report(Edge& edge, std::string_view request);

// Of the origins that the sites have now.
origin::StatsByOrigin origin_stats(Edge& edge);

}  // namespace headway::edge
