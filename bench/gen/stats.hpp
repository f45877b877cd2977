// What a run counts. The polling thread owns them; others are given copies.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "bench/path/model.hpp"
#include "engine/base/counters.hpp"
#include "engine/base/histogram.hpp"
#include "engine/base/units.hpp"

namespace headway::gen {

enum class Event : std::uint8_t {
  requests,     // answered in full and correctly
  connections,  // established
  body_bytes,
  rx_packets,
  rx_bytes,
  tx_packets,
  tx_bytes,
  retransmissions,
  out_of_order,
  syns,      // of a flood
  syn_acks,  // that answer those
  count_,
};

// Any of these makes the run a failure.
enum class Fault : std::uint8_t {
  unresolved,
  no_response,
  refused,
  reset,
  timeout,
  truncated,
  malformed,
  wrong_status,
  wrong_length,
  wrong_content,
  bad_checksum,
  count_,
};

std::string_view name_of(Event event);
std::string_view name_of(Fault fault);
std::string_view meaning_of(Fault fault);

// Each is kept to within 1 part in 64.
using Times = Histogram<Duration, 6>;

struct Stats {
  Counters<Event> events;
  Counters<Fault> faults;
  Times latency;
  Duration elapsed{};
  Duration busy{};  // the part of `elapsed` spent on packets
  std::uint32_t open_connections = 0;

  [[nodiscard]] std::uint64_t fault_count() const;
};

// Frames that the link lost although the path would not have. Any of these makes the run a failure.
enum class LinkFault : std::uint8_t { oversized, no_buffer, tx_refused, rx_missed, count_ };

std::string_view name_of(LinkFault fault);
std::string_view meaning_of(LinkFault fault);

struct DirectionStats {
  path::Counters path;
  std::uint64_t tcp_payload_bytes = 0;  // offered
  std::uint64_t delivered_packets = 0;
  std::uint64_t delivered_bytes = 0;
};

struct LinkStats {
  std::array<DirectionStats, 2> directions;  // by the port that they begin at: forward, then reverse
  Counters<LinkFault> faults;
  Times lateness;  // the most that each frame can have been delayed beyond what the path asks
  Duration elapsed{};
  Duration busy{};  // the part of `elapsed` not spent asleep

  [[nodiscard]] std::uint64_t fault_count() const;
};

}  // namespace headway::gen
