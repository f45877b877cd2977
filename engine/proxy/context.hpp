// What all the parts of the proxy service share. Only its thread touches it.
#pragma once

#include <chrono>
#include <cstddef>

#include "engine/origin/forwarding.hpp"
#include "engine/origin/upstream.hpp"
#include "engine/proxy/agenda.hpp"
#include "engine/proxy/shelf.hpp"
#include "engine/proxy/stats.hpp"
#include "engine/proxy/url_memo.hpp"

namespace headway::proxy {

// While more than this is buffered outside the store, each fetch gets only the least that it needs.
inline constexpr std::size_t plentiful_buffers = std::size_t{64} << 20U;

struct Context {
  Shelf shelf;
  origin::Upstream& upstream;
  origin::EdgeId edge;

  Agenda agenda;
  UrlMemo unshareable{std::chrono::seconds{60}};  // its last response could answer no other request
  UrlMemo hanging{std::chrono::seconds{10}};      // its last fetch timed out
  Counters<ProxyEvent> counters;
  std::size_t buffered = 0;  // bytes
  std::size_t visits = 0;
  bool wants_room = false;

  // Of this step.
  Instant now;
  cache::WallTime date;
};

}  // namespace headway::proxy
