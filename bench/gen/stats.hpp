// What a run counts. The polling thread owns them; others are given copies.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "bench/path/model.hpp"
#include "engine/base/counters.hpp"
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

// Times, each kept to within 1 part in 64.
class Histogram {
 public:
  void add(Duration time) {
    const auto nanoseconds = static_cast<std::uint64_t>(std::max<std::int64_t>(time.count(), 0));
    const auto shift = static_cast<unsigned>(std::bit_width(nanoseconds >> (precision + 1)));
    ++buckets_[(shift << precision) + (nanoseconds >> shift)];
    ++count_;
    max_ = std::max(max_, time);
  }

  // The time that this share of all, from 0 to 1, did not exceed. Zero when there are none.
  [[nodiscard]] Duration quantile(double share) const;
  [[nodiscard]] Duration max() const { return max_; }

 private:
  static constexpr unsigned precision = 6;

  std::array<std::uint64_t, (64 - precision) << precision> buckets_{};
  std::uint64_t count_ = 0;
  Duration max_{};
};

struct Stats {
  Counters<Event> events;
  Counters<Fault> faults;
  Histogram latency;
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
  Histogram lateness;  // the most that each frame can have been delayed beyond what the path asks
  Duration elapsed{};
  Duration busy{};  // the part of `elapsed` not spent asleep

  [[nodiscard]] std::uint64_t fault_count() const;
};

}  // namespace headway::gen
