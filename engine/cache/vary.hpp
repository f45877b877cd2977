// Which requests a response that varies may answer (RFC 9111 §4.1). Pure functions: any thread may call them.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/cache/fields.hpp"

namespace headway::cache {

// The fields that Vary names: in lower case, sorted, each once, with commas between. Empty if the response does not
// vary, and nothing if no request can match it. It allocates.
std::optional<std::string> vary_names(Fields response);

// Writes a text that two requests share only if they match in all those fields, as an origin is sent them. Returns its
// size, or nothing if it does not fit.
std::optional<std::size_t> write_selection(std::string_view names, Fields request, std::span<char> out);

// Whether the response to one request may answer the other. It allocates.
bool same_variant(std::string_view names, Fields request, Fields other);

// The names that are to select a new response, given its own and those that its URL has varied by. Some origins omit
// Vary when the request states no preference, and that default must not displace the other variants. It allocates.
std::string_view names_to_file_under(std::string_view own, std::string_view before, Fields request);

}  // namespace headway::cache
