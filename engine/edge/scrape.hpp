// The edge's metrics, for Prometheus. For the control thread.
#pragma once

#include <string>

namespace headway::edge {

class Edge;

// Throws if a worker is stalled.
std::string scrape(Edge& edge);

}  // namespace headway::edge
