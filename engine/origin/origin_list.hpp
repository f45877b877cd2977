// A site's origins, and which of them have failed lately. No I/O; any one thread.
#pragma once

#include <bitset>
#include <chrono>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "engine/base/units.hpp"
#include "engine/origin/upstream_settings.hpp"

namespace headway::origin {

// How long an origin that gave no response is the last choice.
inline constexpr Duration origin_rest = std::chrono::seconds{10};

class OriginList {
 public:
  using Tried = std::bitset<max_origins>;

  explicit OriginList(UpstreamSettings settings)
      : settings_(std::move(settings)), resting_until_(std::min(settings_.origins.size(), max_origins)) {}

  [[nodiscard]] const UpstreamSettings& settings() const { return settings_; }

  // The first that a request has not tried, with those that rest coming last. When a rest ends, one request finds out
  // whether the origin is back, and the others stay away meanwhile.
  std::optional<std::size_t> choose(const Tried& tried, Instant now) {
    std::optional<std::size_t> last_resort;
    for (std::size_t i = 0; i < resting_until_.size(); ++i) {
      if (tried[i]) continue;
      if (!resting_until_[i]) return i;
      if (*resting_until_[i] <= now) {
        note_failure(i, now);
        return i;
      }
      if (!last_resort) last_resort = i;
    }
    return last_resort;
  }

  void note_failure(std::size_t origin, Instant now) { resting_until_[origin] = now + origin_rest; }
  void note_response(std::size_t origin) { resting_until_[origin].reset(); }

 private:
  UpstreamSettings settings_;
  std::vector<std::optional<Instant>> resting_until_;
};

}  // namespace headway::origin
