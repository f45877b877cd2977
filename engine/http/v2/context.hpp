// What all of a worker's HTTP/2 connections share. That worker owns it.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/base/counters.hpp"
#include "engine/http/responder.hpp"
#include "engine/http/v2/events.hpp"
#include "engine/http/v2/heap.hpp"
#include "engine/http/v2/limits.hpp"
#include "engine/http/v2/output.hpp"
#include "engine/http/v2/request_head.hpp"
#include "engine/http/v2/response_head.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http::v2 {

struct Context {
  Responder& responder;
  tcp::Transport& transport;
  Limits limits;

  Counters<Event> counters;
  Heap heap{limits.memory};
  FrameOutput output{transport, limits.frame_buffers};
  RequestReader reader{limits};
  HeadWriter writer{responder};
  // Where nghttp2 builds a frame: see Session.
  std::vector<std::uint8_t> workbench = std::vector<std::uint8_t>(std::size_t{17} * 1024);
};

}  // namespace headway::http::v2
