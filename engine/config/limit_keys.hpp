// The keys of the [limits] table. Pure functions; the reader throws Error.
#pragma once

#include <cstdint>
#include <string>

#include "engine/config/limits.hpp"
#include "engine/config/value.hpp"

namespace headway::config {

Words limit_key_names();
// `table` may be null. Some defaults follow from `connections`.
Limits read_limit_keys(const Value* table, std::uint32_t connections);
std::string print_limit_keys(Limits limits);

}  // namespace headway::config
