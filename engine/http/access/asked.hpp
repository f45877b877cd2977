// What the access log says of a request itself. Every text is the client's, and may hold any bytes at all.
#pragma once

#include <string_view>

#include "engine/http/request.hpp"

namespace headway::http::access {

struct Asked {
  // From as much of an HTTP/1.1 head as has come, however malformed.
  static Asked in_head(std::string_view text);
  static Asked by_http2(const Request& request);

  std::string_view method;
  std::string_view target;
  std::string_view protocol;
  std::string_view host;
  std::string_view referer;
  std::string_view user_agent;
};

}  // namespace headway::http::access
