// The keys of a [tcp] table, which a [[prefix]] table takes too. Pure functions; the reader throws Error.
#pragma once

#include <string>

#include "engine/config/value.hpp"
#include "engine/tcp/settings.hpp"

namespace headway::config {

Words tcp_key_names();

// `base` with the table's keys laid over it. Other keys are the caller's to check.
tcp::Settings read_tcp_keys(const Value& table, tcp::Settings base);

// A "key = value" line for every key.
std::string print_tcp_keys(const tcp::Settings& settings);

}  // namespace headway::config
