// The command's end of `headway ctl`. Any one thread.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "engine/base/descriptor.hpp"
#include "engine/control/endpoint.hpp"

namespace headway::control {

// A connection, for a verb that needs more than an answer. Throws if no edge is there.
Descriptor reach(const Endpoint& endpoint);

// The edge's answer, as it was sent. Throws if no edge is there, or if it stays silent for `patience`.
std::string ask(const Endpoint& endpoint, std::string_view request,
                std::chrono::milliseconds patience = std::chrono::seconds{10});

}  // namespace headway::control
