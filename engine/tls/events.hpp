// What a worker's record layer counts.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace headway::tls {

enum class Event : std::uint8_t {
  handshakes,
  handshakes_resumed,
  handshakes_tls12,
  handshakes_abandoned,
  handshakes_timed_out,
  handshakes_evicted,
  handshakes_refused,
  handshakes_malformed,
  handshakes_old_version,
  handshakes_nothing_in_common,
  handshakes_unknown_name,
  handshakes_no_protocol,
  handshakes_declined,
  handshakes_too_long,
  plain_http,
  records_sealed,
  bytes_sealed,
  records_opened,
  bytes_opened,
  key_updates_sent,
  key_updates_received,
  keys_worn_out,
  renegotiations_refused,
  bad_records,
  floods,
  alerts_received,
  closes_without_notify,
  output_waits,
  output_evictions,
  input_waits,
  input_evictions,
  writes_refused,
  internal_errors,
  count_,
};

constexpr std::string_view name_of(Event event) {
  constexpr auto names = std::to_array<std::string_view>({
      "handshakes",
      "handshakes_resumed",
      "handshakes_tls12",
      "handshakes_abandoned",
      "handshakes_timed_out",
      "handshakes_evicted",
      "handshakes_refused",
      "handshakes_malformed",
      "handshakes_old_version",
      "handshakes_nothing_in_common",
      "handshakes_unknown_name",
      "handshakes_no_protocol",
      "handshakes_declined",
      "handshakes_too_long",
      "plain_http",
      "records_sealed",
      "bytes_sealed",
      "records_opened",
      "bytes_opened",
      "key_updates_sent",
      "key_updates_received",
      "keys_worn_out",
      "renegotiations_refused",
      "bad_records",
      "floods",
      "alerts_received",
      "closes_without_notify",
      "output_waits",
      "output_evictions",
      "input_waits",
      "input_evictions",
      "writes_refused",
      "internal_errors",
  });
  static_assert(names.size() == static_cast<std::size_t>(Event::count_));
  return names[static_cast<std::size_t>(event)];
}

}  // namespace headway::tls
