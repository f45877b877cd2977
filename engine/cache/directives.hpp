// Cache-Control (RFC 9111 §5.2, RFC 5861) and CDN-Cache-Control (RFC 9213). Pure functions: any thread may call them.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/cache/fields.hpp"

namespace headway::cache {

using Seconds = std::chrono::seconds;

// RFC 9111 §1.2.2: what a larger number of seconds is taken for.
inline constexpr Seconds max_delta{std::int64_t{1} << 31U};

std::optional<Seconds> parse_delta_seconds(std::string_view text);

// What a request asks of a cache.
struct RequestDirectives {
  std::optional<Seconds> max_age;
  std::optional<Seconds> max_stale;
  std::optional<Seconds> min_fresh;
  std::optional<Seconds> stale_if_error;
  bool no_cache = false;
  bool no_store = false;
  bool only_if_cached = false;    // what the store cannot answer gets 504
  bool origin_condition = false;  // it has If-Match or If-Unmodified-Since, which are not for a cache (§4.3.2)
};

// Allocates nothing.
RequestDirectives request_directives(Fields fields);

struct ResponseDirectives {
  std::optional<Seconds> max_age;
  std::optional<Seconds> s_maxage;
  std::optional<Seconds> stale_while_revalidate;
  std::optional<Seconds> stale_if_error;
  bool no_store = false;
  bool no_cache = false;    // unqualified
  bool is_private = false;  // unqualified
  bool is_public = false;
  bool must_revalidate = false;
  bool proxy_revalidate = false;
  bool must_understand = false;
  bool targeted = false;              // they are CDN-Cache-Control's, so Expires does not count
  std::vector<std::string> withheld;  // the fields that a qualified no-cache or private names
};

ResponseDirectives response_directives(Fields fields);

}  // namespace headway::cache
