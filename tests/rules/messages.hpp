// Header fields written as text, and one moment at which responses arrive.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "engine/cache/storing.hpp"

namespace headway::cache {

using namespace std::chrono_literals;

// Sun, 06 Nov 1994 08:49:37 GMT
inline constexpr WallTime arrival_date{784'111'777s};
inline constexpr Instant arrival{1000s};
inline constexpr Timing at_once{.requested = arrival, .received = arrival, .date = arrival_date};

// Field lines with "|" between them.
class Lines {
 public:
  explicit Lines(std::string_view text) {
    while (!text.empty()) {
      const std::string_view line = text.substr(0, text.find('|'));
      list_.add(line.substr(0, line.find(':')), trimmed(line.substr(line.find(':') + 1)));
      text.remove_prefix(std::min(line.size() + 1, text.size()));
    }
  }

  operator Fields() const { return list_.view(); }

 private:
  FieldList list_;
};

inline std::string lines_of(const FieldList& fields) {
  std::string text;
  for (const auto& [name, value] : fields.view())
    text.append(text.empty() ? "" : "|").append(name).append(": ") += value;
  return text;
}

inline Assessment assessed(std::string_view response, std::string_view request = "", std::uint16_t status = 200,
                           const Policy& policy = {}) {
  return assess({.method = "GET", .fields = Lines{request}}, {.status = status, .fields = Lines{response}}, policy,
                at_once);
}

}  // namespace headway::cache
