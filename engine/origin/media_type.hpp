// The Content-Type of a file, from its name. Any thread may ask.
#pragma once

#include <string_view>

namespace headway::origin {

// Ignores case. An unknown extension gives application/octet-stream (RFC 9110 §8.3).
std::string_view media_type_of(std::string_view path);

}  // namespace headway::origin
