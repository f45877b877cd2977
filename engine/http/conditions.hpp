// Preconditions and ranges (RFC 9110 §13 and §14). Pure functions: any thread may call them.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/cache/http_date.hpp"
#include "engine/http/request.hpp"
#include "engine/http/response.hpp"

namespace headway::http {

struct Representation {
  std::uint64_t size = 0;
  std::string_view etag;  // strong, with its quotes
  cache::WallTime modified;
};

struct Selection {
  Status status = Status::ok;  // 200, 206, 304, 412 or 416
  ByteRange range;             // empty for the last three
};

// What a GET or HEAD gets of a representation that exists.
Selection select(const Request& request, const Representation& representation, cache::WallTime now);

}  // namespace headway::http
