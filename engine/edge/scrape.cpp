// Gathers the figures that `headway ctl stats` leaves out, since they are too long to read.
#include "engine/edge/scrape.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "engine/config/changes.hpp"
#include "engine/edge/edge.hpp"
#include "engine/edge/report.hpp"
#include "engine/metrics/translate.hpp"

namespace headway::edge {
namespace {

using Figures = nlohmann::ordered_json;

Figures histogram(const TimeBuckets& times) {
  return {{"buckets", std::vector(times.counts().begin(), times.counts().end())}, {"sum", times.sum().count()}};
}

Figures trial_times(const std::vector<config::Port>& ports, const std::deque<worker::Snapshot>& snapshots) {
  Figures list = Figures::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (!ports[i].tcp.trial) continue;
    TimeBuckets control;
    TimeBuckets trial;
    for (const worker::Snapshot& snapshot : snapshots) {
      control += snapshot.trials[i].control.last_byte_buckets;
      trial += snapshot.trials[i].trial.last_byte_buckets;
    }
    list.push_back(
        {{"port", ports[i].name}, {"groups", {{"control", histogram(control)}, {"trial", histogram(trial)}}}});
  }
  return list;
}

Figures origin_times(Edge& edge) {
  Figures list = Figures::array();
  for (const auto& [url, stats] : origin_stats(edge)) {
    list.push_back({{"origin", url}, {"first_byte", histogram(stats.first_byte)}});
  }
  return list;
}

Figures all_times(Edge& edge) {
  const std::deque<worker::Snapshot> snapshots = edge.snapshots(0);
  tcp::Timings total;
  for (const worker::Snapshot& snapshot : snapshots) total += snapshot.stats.timings;
  return {{"last_byte", histogram(total.last_byte)},
          {"round_trip", histogram(total.round_trip)},
          {"origins", origin_times(edge)},
          {"trials", trial_times(edge.config().ports, snapshots)}};
}

// A chain is good only until the first of its certificates runs out.
Figures certificate_expiries(const config::Config& config) {
  Figures list = Figures::array();
  for (const auto& [file, chain] : config::chains_of(config)) {
    const auto first = std::ranges::min_element(chain->certificates, {}, &tls::Certificate::not_after);
    list.push_back({{"file", file}, {"expiry", first->not_after.time_since_epoch().count()}});
  }
  return list;
}

}  // namespace

std::string scrape(Edge& edge, std::string_view stats) {
  Figures figures = Figures::parse(stats);
  figures["times"] = all_times(edge);
  figures["certificates"] = certificate_expiries(edge.config());
  return metrics::translate(figures.dump(-1, ' ', false, Figures::error_handler_t::replace));
}

}  // namespace headway::edge
