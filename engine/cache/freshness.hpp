// Age, lifetime, and when a stored response may be used (RFC 9111 §4.2, RFC 5861). Pure functions that allocate
// nothing: any thread may call them.
//
// Every Instant here is on the workers' clock, which is monotonic, so setting the date ages nothing. The date is read
// once for each response, as it arrives. Ages are kept exact, and are rounded only to be sent.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/cache/directives.hpp"
#include "engine/cache/http_date.hpp"
#include "engine/cache/policy.hpp"

namespace headway::cache {

// Of one exchange with an origin.
struct Timing {
  Instant requested;
  Instant received;  // the response's head
  WallTime date;     // at `received`
};

// All that the use of a stored response depends on, worked out when it arrives.
struct Freshness {
  using Window = std::chrono::duration<std::uint32_t>;

  // A worker reads the clock once a loop, so its `now` may precede a response that it finds.
  [[nodiscard]] Duration age(Instant now) const { return std::max(now - born, Duration::zero()); }
  [[nodiscard]] bool fresh(Instant now) const { return age(now) < lifetime; }

  // For the Age field and Cache-Status's ttl, which add up to the lifetime.
  [[nodiscard]] Seconds whole_age(Instant now) const {
    return std::min(std::chrono::duration_cast<Seconds>(age(now)), max_delta);
  }
  [[nodiscard]] Seconds ttl(Instant now) const { return std::chrono::ceil<Seconds>(lifetime) - whole_age(now); }

  Instant born;         // when its age was zero
  Duration lifetime{};  // zero under no-cache
  Window while_revalidating{};
  std::optional<Window> if_error;
  bool never_stale = false;  // §4.2.4
};

// §4.2.1. Nothing if the response states none.
std::optional<Seconds> explicit_lifetime(Fields response, const ResponseDirectives& directives, WallTime received);
// §4.2.2, for a response that may be given one. Zero if there is nothing to go by.
Duration heuristic_lifetime(Fields response, const Policy& policy, WallTime received);
// §4.2.3's corrected_initial_age.
Duration initial_age(Fields response, const Timing& timing);

// What the store can do for a GET or HEAD.
enum class Verdict : std::uint8_t {
  hit,        // send it: it is fresh, or as stale as the request allows
  stale_hit,  // send it, and have it validated meanwhile (RFC 5861 §3)
  stale,      // validate it first
  unwanted,   // it is fresh, but the request's directives want it validated first
  bypass,     // a precondition is the origin's to judge: forward the request as it is
  uri_miss,
  vary_miss,
};

constexpr bool is_hit(Verdict verdict) {
  return verdict <= Verdict::stale_hit;
}

// §4 and §5.2.1. It is never a miss.
Verdict judge(const Freshness& stored, const RequestDirectives& request, Instant now);

// RFC 5861 §4.
constexpr bool is_origin_error(std::uint16_t status) {
  return status == 500 || (status >= 502 && status <= 504);
}

// Whether the stored response may stand in for such an error, or for no response. Only stale-if-error allows it: §4.2.4
// would let a disconnected cache do so unasked, but then an origin could not rely on the lifetime that it states.
bool may_stand_in(const Freshness& stored, const RequestDirectives& request, Instant now);

}  // namespace headway::cache
