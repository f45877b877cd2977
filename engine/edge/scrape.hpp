// The edge's metrics, for Prometheus. For the control thread.
#pragma once

#include <string>
#include <string_view>

namespace headway::edge {

class Edge;

// `stats` is the answer to `headway ctl stats`, so the two cannot disagree or drift apart.
std::string scrape(Edge& edge, std::string_view stats);

}  // namespace headway::edge
