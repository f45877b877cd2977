#include "engine/tcp/counters.hpp"

#include <array>

namespace headway::tcp {

std::string_view name_of(Event event) {
  static constexpr auto names = std::to_array<std::string_view>({
      "handshakes_started",
      "handshakes_timed_out",
      "cookies_sent",
      "cookies_accepted",
      "cookies_refused",
      "mss_raised",
      "connections_established",
      "connections_reset",
      "connections_aborted",
      "connections_timed_out",
      "idle_evictions",
      "time_wait_reused",
      "time_wait_recycled",
      "segments_received",
      "out_of_order_segments",
      "data_segments_sent",
      "data_bytes_sent",
      "retransmissions",
      "syn_ack_retransmissions",
      "fast_retransmits",
      "limited_transmits",
      "timeouts",
      "tail_probes",
      "tail_probe_repairs",
      "lost_retransmissions",
      "spurious_recoveries",
      "spurious_timeouts",
      "dsacks_received",
      "dsacks_sent",
      "scoreboard_waits",
      "sacks_ignored",
      "sack_reneging",
      "ecn_reductions",
      "ecn_marks_received",
      "window_probes",
      "restarts_after_idle",
      "first_flights",
      "first_flights_with_loss",
      "first_flight_retransmissions",
      "first_flights_with_marks",
      "fallbacks",
      "fallbacks_revoked",
      "fallback_connections",
      "fallback_table_full",
      "path_mtu_reductions",
      "black_holes_suspected",
      "path_mtu_raises",
      "challenge_acks",
      "challenges_withheld",
      "resets_sent",
      "resets_withheld",
      "writes_refused",
  });
  static_assert(names.size() == static_cast<std::size_t>(Event::count_));
  return names.at(static_cast<std::size_t>(event));
}

std::string_view name_of(Drop drop) {
  static constexpr auto names = std::to_array<std::string_view>({
      "tcp_no_listener",       "tcp_no_connection",       "tcp_table_full",      "tcp_prefix_full",
      "tcp_draining",          "tcp_ahead_of_cookie",     "tcp_bad_flags",       "tcp_missing_timestamp",
      "tcp_old_timestamp",     "tcp_out_of_window",       "tcp_inexact_reset",   "tcp_unexpected_syn",
      "tcp_unacceptable_ack",  "tcp_receive_buffer_full", "tcp_time_wait",       "too_big_no_connection",
      "too_big_not_in_flight", "too_big_below_floor",     "too_big_not_smaller",
  });
  static_assert(names.size() == static_cast<std::size_t>(Drop::count_));
  return names.at(static_cast<std::size_t>(drop));
}

}  // namespace headway::tcp
