// What the proxy service is told of a site that has origins. A plain value.
#pragma once

#include "engine/cache/policy.hpp"
#include "engine/origin/upstream_settings.hpp"

namespace headway::proxy {

struct Site {
  cache::Policy policy;
  origin::UpstreamSettings upstream;

  friend bool operator==(const Site&, const Site&) = default;
};

}  // namespace headway::proxy
