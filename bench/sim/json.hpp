// A comparison for a script to read. docs/simulator.md lists the fields, whose names never change.
#pragma once

#include <span>
#include <string>

#include "bench/sim/question.hpp"

namespace headway::sim {

std::string to_json(const Question& question, std::span<const Variant> variants, std::span<const Summary> summaries);

}  // namespace headway::sim
