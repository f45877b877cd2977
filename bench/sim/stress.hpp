// Random paths, settings and clients, honest or not, under the referee's eye. A case follows from its number alone.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "bench/sim/simulation.hpp"

namespace headway::sim {

Scenario stress_case(std::uint64_t seed);
// A case's client, as lines of comment.
std::string describe(const Fetch& fetch);

// What went wrong, or nothing if every byte arrived within the rules and the server gave back all that it took.
std::string judge(const Scenario& scenario, std::span<Observer* const> observers = {});

// The same for a case, with its seed and the command that replays it.
std::string try_stress_case(std::uint64_t seed);

}  // namespace headway::sim
