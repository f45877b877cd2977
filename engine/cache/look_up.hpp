// Finds the stored response for a GET or HEAD, and says what may be done with it (RFC 9111 §4). It takes no lock and
// allocates nothing, so that workers and the proxy service decide alike.
#pragma once

#include <array>
#include <string_view>
#include <tuple>

#include "engine/base/ascii.hpp"
#include "engine/cache/freshness.hpp"
#include "engine/cache/key.hpp"
#include "engine/cache/stored_response.hpp"

namespace headway::cache {

inline constexpr std::string_view precondition_prefix = "if-";
inline constexpr auto selective_names = std::to_array<std::string_view>({"range", "cache-control", "pragma"});

// Whether a request's field may be a directive, a precondition or a range.
constexpr bool is_selective(std::string_view name) {
  const auto is_one_of = [name](auto... names) { return (equals_ignoring_case(name, names) || ...); };
  return equals_ignoring_case(name.substr(0, precondition_prefix.size()), precondition_prefix) ||
         std::apply(is_one_of, selective_names);
}

struct Found {
  [[nodiscard]] const StoredResponse& response() const { return StoredResponse::in(*entry); }

  const Entry* entry = nullptr;  // null for the two misses, and only for them
  Verdict verdict = Verdict::uri_miss;
};

// `store` is a Reader or the Store, and `key` has been assigned. `selective` may be false if no field is_selective().
// It counts the use of what it finds.
template <typename Source>
Found look_up(const Source& store, KeyBuilder& key, Fields request, bool selective, Instant now) {
  const Entry* entry = store.find(key.url());
  if (entry == nullptr) return {.verdict = Verdict::uri_miss};
  if (kind_of(*entry) == StoredKind::marker) {
    entry->count_use();
    const VaryMarker& marker = VaryMarker::in(*entry);
    const std::optional<Key> variant = key.variant(marker.names(), marker.generation(), request);
    entry = variant ? store.find(*variant) : nullptr;
    if (entry == nullptr) return {.verdict = Verdict::vary_miss};
  }
  entry->count_use();
  const Freshness& freshness = StoredResponse::in(*entry).freshness();
  if (!selective && freshness.fresh(now)) return {.entry = entry, .verdict = Verdict::hit};
  return {.entry = entry, .verdict = judge(freshness, request_directives(request), now)};
}

}  // namespace headway::cache
