// What to answer, before any version of HTTP has put it into bytes. Valid until the worker's next request.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/cache/conditions.hpp"
#include "engine/cache/entry.hpp"
#include "engine/http/status.hpp"

namespace headway::http {

using cache::ByteRange;

struct Response {
  Status status = Status::ok;
  bool with_body = true;                 // false for HEAD
  const cache::Entry* object = nullptr;  // the file that the status is about, if there is one
  ByteRange range;                       // the part of its body to send; empty unless a GET gets 200 or 206
  std::string_view location;             // for a redirect
};

}  // namespace headway::http
