#include "engine/proxy/stats.hpp"

#include <array>

namespace headway::proxy {

std::string_view name_of(ProxyEvent event) {
  constexpr auto names = std::to_array<std::string_view>(
      {"requests",    "late_hits",     "collapsed",     "passed",          "refreshes",     "resumes",
       "fetches",     "chunk_fetches", "origin_errors", "origin_timeouts", "broken_bodies", "not_modified",
       "stored",      "stored_chunks", "unstorable",    "no_room",         "stale_served",  "cut_short",
       "invalidated", "purged",        "lean_fetches",  "ring_full"});
  static_assert(names.size() == static_cast<std::size_t>(ProxyEvent::count_));
  return names[static_cast<std::size_t>(event)];
}

}  // namespace headway::proxy
