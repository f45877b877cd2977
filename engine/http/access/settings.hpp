// Where the access log goes, and in what form. Plain values.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace headway::http::access {

enum class Format : std::uint8_t { combined, json };

struct Settings {
  std::optional<std::string> path;  // absolute, or "-" for standard output; when absent, the log is off
  Format format = Format::combined;

  friend bool operator==(const Settings&, const Settings&) = default;
};

}  // namespace headway::http::access
