// What TCP counts, for each worker.
#pragma once

#include <cstdint>
#include <string_view>

#include "engine/base/counters.hpp"

namespace headway::tcp {

enum class Event : std::uint8_t {
  handshakes_started,
  handshakes_timed_out,
  cookies_sent,
  cookies_accepted,
  cookies_refused,
  mss_raised,
  connections_established,
  connections_reset,
  connections_aborted,
  connections_timed_out,
  idle_evictions,
  time_wait_reused,
  time_wait_recycled,
  segments_received,
  out_of_order_segments,
  data_segments_sent,
  data_bytes_sent,
  retransmissions,
  syn_ack_retransmissions,
  fast_retransmits,
  limited_transmits,
  timeouts,
  tail_probes,
  tail_probe_repairs,
  lost_retransmissions,
  spurious_recoveries,
  spurious_timeouts,
  dsacks_received,
  dsacks_sent,
  scoreboard_waits,
  sacks_ignored,
  sack_reneging,
  ecn_reductions,
  ecn_marks_received,
  window_probes,
  restarts_after_idle,
  first_flights,
  first_flights_with_loss,
  first_flight_retransmissions,
  first_flights_with_marks,
  fallbacks,
  fallbacks_revoked,
  fallback_connections,
  fallback_table_full,
  path_mtu_reductions,
  black_holes_suspected,
  path_mtu_raises,
  challenge_acks,
  challenges_withheld,
  resets_sent,
  resets_withheld,
  writes_refused,
  count_,
};

// Why a segment or an ICMP message that reached TCP was not taken.
enum class Drop : std::uint8_t {
  no_listener,
  no_connection,
  table_full,
  prefix_full,
  draining,
  ahead_of_cookie,
  bad_flags,
  missing_timestamp,
  old_timestamp,
  out_of_window,
  inexact_reset,
  unexpected_syn,
  unacceptable_ack,
  receive_buffer_full,
  time_wait,
  too_big_no_connection,
  too_big_not_in_flight,
  too_big_below_floor,
  too_big_not_smaller,
  count_,
};

std::string_view name_of(Event event);
std::string_view name_of(Drop drop);

}  // namespace headway::tcp
