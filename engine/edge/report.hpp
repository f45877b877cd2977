// What `headway ctl` can ask an edge to show. For the control thread.
#pragma once

#include <string>

namespace headway::edge {

class Edge;

// Each gives the answer as JSON text. The first two throw if a worker is stalled.
std::string report_stats(Edge& edge);
std::string report_connections(Edge& edge);
std::string report_prefixes(const Edge& edge);

}  // namespace headway::edge
