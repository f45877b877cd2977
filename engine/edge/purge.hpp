// `headway ctl purge`. For the control thread.
#pragma once

#include <string>
#include <string_view>

namespace headway::edge {

class Edge;

// `arguments` are "url URL", "prefix URL" or "site HOST". Waits until it is done, and answers with how many responses
// went. Throws std::invalid_argument, with a message for the operator.
std::string purge(Edge& edge, std::string_view arguments);

}  // namespace headway::edge
