// The experiments that RFC 3390 and RFC 6928 report, run again on our sender. docs/rfc-results.md discusses them.
#pragma once

#include <cstdint>
#include <vector>

#include "bench/sim/summary.hpp"
#include "bench/sim/table.hpp"

namespace headway::sim {

// RFC 6928 §5.1: the round trips from the request to the last of so many segments.
std::int64_t round_trips(std::uint16_t initial_window, Offset segments);

// RFC 3390 appendix A.
struct DropPattern {
  std::uint16_t window = 0;            // segments
  std::vector<std::uint64_t> dropped;  // counted from 1
};
std::vector<DropPattern> every_drop_pattern();
// `behind` more segments follow the first window.
FetchResult meet_drops(const DropPattern& pattern, const ReceiverSettings& receiver, Offset behind = 0);

std::vector<Table> rfc_results();

}  // namespace headway::sim
