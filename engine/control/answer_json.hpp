// An answer as JSON, for this folder's sources alone, since the library's header is heavy.
#pragma once

#include <nlohmann/json.hpp>
#include <string_view>

namespace headway::control {

using Json = nlohmann::ordered_json;

// Throws if the answer is an error or is cut short.
Json parse_answer(std::string_view answer);

}  // namespace headway::control
