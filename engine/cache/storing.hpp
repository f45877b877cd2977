// What a shared cache may store (RFC 9111 §3). Pure functions that allocate, so they are not for workers.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "engine/cache/fields.hpp"
#include "engine/cache/freshness.hpp"
#include "engine/cache/policy.hpp"

namespace headway::cache {

// Why a response is neither stored nor shared with another request.
enum class Refusal : std::uint8_t {
  none,
  method,
  request_content,
  request_no_store,
  status,
  no_store,
  is_private,
  authorization,
  set_cookie,
  cookie,       // it was asked for with one, and the origin gave it no lifetime
  vary,         // no request could match it
  no_lifetime,  // no request could use it: it is stale already, and cannot be validated
  // The last two are for whoever writes the store to find.
  too_large,
  no_room,
};

// A token, such as "set-cookie".
std::string_view name_of(Refusal refusal);

// What the request alone rules out. Such a request must not lead others to the origin.
Refusal refusal_of(const RequestHead& request);

struct Assessment {
  [[nodiscard]] bool storable() const { return refusal == Refusal::none; }

  Refusal refusal = Refusal::none;
  Freshness freshness;
  std::string vary;  // vary_names()
};

// A 206 is assessed as the 200 that it is part of (§3.3). To assess a stored response that a 304 or a HEAD has updated,
// give its own status, its updated_fields() and the method GET.
Assessment assess(const RequestHead& request, const ResponseHead& response, const Policy& policy, const Timing& timing);

// §3.1: the fields to keep. They have no Age or Content-Length, which are made anew, and they have a Date.
FieldList stored_fields(const ResponseHead& response, WallTime received);

}  // namespace headway::cache
