// What an intermediary does to the fields of the messages that it forwards (RFC 9110 §7.6). Pure functions that
// allocate: any thread but a worker may call them.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/cache/fields.hpp"
#include "engine/cache/http_date.hpp"
#include "engine/origin/upstream.hpp"
#include "engine/wire/address.hpp"

namespace headway::origin {

// Tells this running edge from every other, so that it knows a request that it has forwarded before. Pick it at random.
enum class EdgeId : std::uint64_t {};

// A request as it reached the edge.
struct Arrival {
  std::string_view method;
  std::string_view authority;  // empty if it named none
  std::string_view version;    // "1.0", "1.1" or "2"
  cache::Fields fields;        // all that came
  wire::IpAddress client;
  bool secure = false;
};

// RFC 8586 §2. Ask before the request waits on another, which may be its own earlier self. The answer is then 508.
bool has_looped(cache::Fields request, EdgeId edge);

// RFC 9110 §7.6.2: an OPTIONS or a TRACE with Max-Forwards: 0, which the edge must answer itself.
bool is_last_hop(std::string_view method, cache::Fields request);

// Host from the authority, the end-to-end fields in their order, then Via, CDN-Loop, X-Forwarded-For and
// X-Forwarded-Proto. Max-Forwards is one less.
cache::FieldList fields_for_origin(const Arrival& request, EdgeId edge);

// The end-to-end fields in their order, then Via and, on a final response that has none, Date. Content-Length stays,
// except on 1xx and 204.
cache::FieldList fields_for_client(const ResponseHead& response, cache::WallTime now);

}  // namespace headway::origin
