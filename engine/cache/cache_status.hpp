// Our member of the Cache-Status field (RFC 9211). Any thread may call these.
//
// It goes in a field line of its own, which must come after any that an upstream cache wrote (§2).
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/cache/freshness.hpp"
#include "engine/cache/storing.hpp"

namespace headway::cache {

// §2.2: why a request went to the origin.
enum class Forward : std::uint8_t { bypass, method, uri_miss, vary_miss, request, stale, partial };

// For a verdict that is no hit.
Forward forward_for(Verdict verdict);

struct CacheStatus {
  std::optional<Forward> forward;               // nothing for a hit
  std::optional<std::uint16_t> forward_status;  // the origin's, if the client gets another
  std::optional<Seconds> ttl;
  bool stored = false;
  std::optional<bool> collapsed;  // false if it waited for another's response, and could not use it
  std::string_view detail;        // a token, such as name_of(Refusal)
};

// Such as "headway; fwd=uri-miss; ttl=60; stored". It allocates.
std::string to_string(const CacheStatus& status);

inline constexpr std::size_t max_hit_fields = 80;

// Writes "Age: 3\r\nCache-Status: headway; hit; ttl=57\r\n", and returns its size. It allocates nothing.
std::size_t write_hit_fields(Seconds age, Seconds ttl, std::span<char, max_hit_fields> out);

}  // namespace headway::cache
