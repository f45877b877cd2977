// An answer as JSON. Pure functions.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <string_view>

namespace headway::control {

using Json = nlohmann::ordered_json;

// On one line. Bytes that are not UTF-8, as a file's name may have, become U+FFFD.
std::string to_text(const Json& answer);

// Throws if the answer is an error or is cut short.
Json parse_answer(std::string_view answer);

}  // namespace headway::control
