// What a worker's HTTP server counts.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace headway::http {

enum class Event : std::uint8_t {
  requests,
  responses_2xx,
  responses_3xx,
  responses_4xx,
  responses_5xx,
  waits,
  chunk_waits,
  hits,
  stale_hits,
  relays,
  resumes,
  no_line,
  no_wide_buffer,
  proxy_ring_full,
  no_file_request,
  no_status_line,
  no_hit_line,
  malformed,
  long_lines,
  large_heads,
  large_bodies,
  deep_pipelines,
  idle_timeouts,
  request_timeouts,
  send_timeouts,
  linger_timeouts,
  bodies_cut_short,
  heads_evicted,
  relays_evicted,
  no_buffer,
  writes_refused,
  log_lines,
  log_lines_lost,
  log_ring_full,
  log_no_memory,
  count_,
};

constexpr std::string_view name_of(Event event) {
  constexpr auto names = std::to_array<std::string_view>({
      "requests",        "responses_2xx",    "responses_3xx",  "responses_4xx",    "responses_5xx",
      "waits",           "chunk_waits",      "hits",           "stale_hits",       "relays",
      "resumes",         "no_line",          "no_wide_buffer", "proxy_ring_full",  "no_file_request",
      "no_status_line",  "no_hit_line",      "malformed",      "long_lines",       "large_heads",
      "large_bodies",    "deep_pipelines",   "idle_timeouts",  "request_timeouts", "send_timeouts",
      "linger_timeouts", "bodies_cut_short", "heads_evicted",  "relays_evicted",   "no_buffer",
      "writes_refused",  "log_lines",        "log_lines_lost", "log_ring_full",    "log_no_memory",
  });
  static_assert(names.size() == static_cast<std::size_t>(Event::count_));
  return names[static_cast<std::size_t>(event)];
}

}  // namespace headway::http
