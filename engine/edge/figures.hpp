// The edge's counters and pools, summed over its workers. Both `headway ctl stats` and the metrics are made from these,
// so the two cannot disagree or drift apart. For the control thread.
#pragma once

#include <cstddef>
#include <deque>
#include <optional>

#include "engine/control/answer_json.hpp"
#include "engine/origin/ledger.hpp"
#include "engine/worker/snapshot.hpp"

namespace headway::edge {

class Edge;

using control::Json;

// `snapshots` has one for each worker.
Json stats_json(Edge& edge, const std::deque<worker::Snapshot>& snapshots);
tcp::TrialGroups trial_on(std::size_t port, const std::deque<worker::Snapshot>& snapshots);
// Of the origins that the sites have now.
origin::StatsByOrigin origin_stats(Edge& edge);

// The two units in which answers give times. The second rounds up, and is null for none.
double seconds(Duration time);
Json microseconds(std::optional<Duration> time);

}  // namespace headway::edge
