// Where a site's origins are, and how long to wait for them. A plain value.
#pragma once

#include <chrono>
#include <cstddef>
#include <string>
#include <vector>

#include "engine/base/units.hpp"

namespace headway::origin {

inline constexpr std::size_t max_origins = 32;

struct UpstreamSettings {
  std::vector<std::string> origins;  // each "http://HOST[:PORT]" or "https://HOST[:PORT]", the preferred one first
  std::string ca_file;               // the only authorities to trust; if empty, the system's
  std::size_t ca_digest = 0;         // of what that file holds, so that a new one under the old name is told apart
  Duration connect_timeout = std::chrono::seconds{5};  // for each origin: its name, TCP and TLS together
  Duration origin_timeout = std::chrono::seconds{60};  // with no progress, not counting waits for the client

  friend bool operator==(const UpstreamSettings&, const UpstreamSettings&) = default;
};

}  // namespace headway::origin
