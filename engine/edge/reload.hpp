// SIGHUP and `headway ctl reload`. For the control thread.
#pragma once

#include <string>
#include <string_view>

namespace headway::edge {

class Edge;

// Reads the edge's folder again, applies what it can, and logs the outcome. Returns the answer for `headway ctl`, which
// is an error if the old settings stay in force.
std::string reload(Edge& edge);
// The same for one that is not to be tried.
std::string refuse_reload(Edge& edge, std::string_view why);

}  // namespace headway::edge
