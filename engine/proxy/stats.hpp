// What the proxy service counts. The workers count the hits that they serve themselves.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/base/counters.hpp"
#include "engine/base/pool.hpp"

namespace headway::proxy {

enum class ProxyEvent : std::uint8_t {
  requests,         // that a worker could not answer
  late_hits,        // of those, answered from the store after all
  collapsed,        // answered by another's request to the origin
  passed,           // sent on with no use of the store, for their method or content
  refreshes,        // validations that nobody waited for
  resumes,          // hits that lacked a chunk on the way
  fetches,          // requests to origins, of any kind
  chunk_fetches,    // of those, for chunks that a stored response lacks
  origin_errors,    // fetches that failed before a head, other than by a timeout
  origin_timeouts,  // fetches that timed out before a head
  broken_bodies,    // fetches that failed after one
  not_modified,     // stored responses that a 304 renewed
  stored,           // responses
  stored_chunks,
  unstorable,    // responses that the rules keep out of the store
  no_room,       // responses and chunks that were only relayed, for want of room
  stale_served,  // in place of an error, or of a wait for an origin that is failing
  cut_short,     // responses that a client got only the start of
  invalidated,   // responses that an unsafe method removed
  purged,        // responses that a purge removed
  lean_fetches,  // begun while the buffers were past their capacity
  ring_full,     // times that news for a worker had to wait for room
  count_,
};

std::string_view name_of(ProxyEvent event);

struct ProxyStats {
  Counters<ProxyEvent> counters;
  std::size_t requests = 0;  // in hand
  std::size_t fetches = 0;   // in flight
  PoolUse buffers;           // bytes of bodies that are held outside the store
};

}  // namespace headway::proxy
