#include "drivers/system_files.hpp"

#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <fstream>
#include <sstream>

namespace headway::drivers {

std::string read_text(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

std::string word_after(const std::string& text, std::string_view label) {
  std::string word;
  if (const auto at = text.find(label); at != std::string::npos) {
    std::istringstream(text.substr(at + label.size())) >> word;
  }
  return word;
}

std::uint64_t to_number(const std::string& text, int base) {
  return std::strtoull(text.c_str(), nullptr, base);
}

std::string link_name(const std::string& path) {
  std::array<char, PATH_MAX> buffer{};
  if (readlink(path.c_str(), buffer.data(), buffer.size() - 1) < 0) return {};
  const std::string target = buffer.data();
  return target.substr(target.rfind('/') + 1);
}

bool accessible(const std::string& path, int mode) {
  return access(path.c_str(), mode) == 0;
}

std::vector<unsigned> parse_cores(const std::string& list) {
  std::vector<unsigned> cores;
  std::istringstream ranges(list);
  for (std::string range; std::getline(ranges, range, ',');) {
    if (range.find_first_of("0123456789") == std::string::npos) continue;
    const auto last = to_number(range.substr(range.find('-') + 1));
    for (auto core = to_number(range); core <= last; ++core) cores.push_back(static_cast<unsigned>(core));
  }
  return cores;
}

}  // namespace headway::drivers
