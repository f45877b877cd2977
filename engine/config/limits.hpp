// The [limits] table: each layer's bounds, for each worker. A plain value.
#pragma once

#include "engine/http/bounds.hpp"
#include "engine/http/v2/limits.hpp"
#include "engine/net/limits.hpp"
#include "engine/tcp/limits.hpp"
#include "engine/tls/limits.hpp"

namespace headway::config {

struct Limits {
  net::Limits net;
  tcp::Limits tcp;
  tls::Limits tls;
  http::Limits http;
  http::v2::Limits http2;
};

}  // namespace headway::config
