// Sizes, times and shares with units, such as "1.5GiB" and "200ms". Pure functions; the readers throw Error.
#pragma once

#include <cstdint>
#include <string>

#include "engine/base/units.hpp"
#include "engine/config/value.hpp"

namespace headway::config {

// A bare integer counts bytes.
std::uint64_t read_size(const Value& value, std::uint64_t least, std::uint64_t most);
Duration read_duration(const Value& value, Duration least, Duration most);
// "5%" or 0.05, in millionths.
std::uint32_t read_share(const Value& value);

// Exact, in the unit that gives the smallest whole number.
std::string size_text(std::uint64_t bytes);
std::string duration_text(Duration duration);
std::string share_text(std::uint32_t millionths);

}  // namespace headway::config
