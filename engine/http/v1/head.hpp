// A request's head as HTTP/1.1 has it. Its views point into the bytes that it was read from.
#pragma once

#include <cstdint>

#include "engine/http/request.hpp"
#include "engine/http/status.hpp"

namespace headway::http {

// What becomes of the connection after a response, and so what its Connection field says (RFC 9112 §9.3).
enum class Persistence : std::uint8_t { implied, keep_alive, close };

struct Head {
  Request request;
  Persistence persistence = Persistence::close;
  bool old_client = false;  // it speaks HTTP/1.0
  // The answer to give before closing, if the method is so strange that only an origin could know it.
  Status unless_forwarded = Status::ok;
};

}  // namespace headway::http
