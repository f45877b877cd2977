// The JSON answers of the control socket, and how `headway ctl` shows them. Pure functions.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace headway::control {

std::string error_answer(std::string_view message);

enum class Format : std::uint8_t { text, json };

// Throws if the answer is an error or is cut short.
std::string render(std::string_view verb, std::string_view answer, Format format);

}  // namespace headway::control
