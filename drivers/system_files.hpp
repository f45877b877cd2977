// Reading the small files of /sys and /proc. What is absent or unreadable reads as empty. For any thread but a worker.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace headway::drivers {

std::string read_text(const std::string& path);
// The last part of a symbolic link's target.
std::string link_name(const std::string& path);
// `mode` is access(2)'s.
bool accessible(const std::string& path, int mode);

std::string word_after(const std::string& text, std::string_view label);
std::uint64_t to_number(const std::string& text, int base = 10);
// The kernel's notation: "0-3,8". For no cores it writes an empty line, or "(null)".
std::vector<unsigned> parse_cores(const std::string& list);

}  // namespace headway::drivers
