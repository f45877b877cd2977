// What an operator may choose about the caching of one site.
#pragma once

#include <chrono>
#include <optional>

#include "engine/base/units.hpp"

namespace headway::cache {

struct Policy {
  // For a response that states no lifetime. If absent, one is guessed from Last-Modified (RFC 9111 §4.2.2).
  std::optional<Duration> default_lifetime;
  // No lifetime is longer, whether stated or not.
  Duration max_lifetime = std::chrono::days{365};
  bool query_in_key = true;

  friend bool operator==(const Policy&, const Policy&) = default;
};

}  // namespace headway::cache
