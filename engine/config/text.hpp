// Turns a file, however an editor saved it, into UTF-8 with plain newlines. Any thread.
#pragma once

#include <string>
#include <string_view>

namespace headway::config {

// U+FFFD. It stands for each byte that did not decode, which is harmless in a comment and refused in a value.
inline constexpr std::string_view undecoded = "\xEF\xBF\xBD";

// Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and any kind of line ending.
std::string decode(std::string_view bytes);

// Throws Error if the file cannot be read.
std::string read_text(const std::string& file);

}  // namespace headway::config
