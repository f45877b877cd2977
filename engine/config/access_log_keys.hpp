// The access log's two keys in headway.toml. Any one thread.
#pragma once

#include <string>

#include "engine/config/value.hpp"
#include "engine/http/access/settings.hpp"

namespace headway::config {

// `top` is the whole file, and relative paths start at `dir`. It creates nothing.
http::access::Settings read_access_log_keys(const Value& top, const std::string& dir);
std::string print_access_log_keys(const http::access::Settings& settings);

}  // namespace headway::config
