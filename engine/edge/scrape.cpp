// Gathers the figures that `headway ctl stats` leaves out, since they are too long to read.
#include "engine/edge/scrape.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "engine/config/changes.hpp"
#include "engine/edge/edge.hpp"
#include "engine/edge/figures.hpp"
#include "engine/metrics/translate.hpp"

namespace headway::edge {
namespace {

Json histogram(const TimeBuckets& times) {
  return {{"buckets", std::vector(times.counts().begin(), times.counts().end())}, {"sum", times.sum().count()}};
}

Json trial_times(const std::vector<config::Port>& ports, const std::deque<worker::Snapshot>& snapshots) {
  Json list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (!ports[i].tcp.trial) continue;
    const auto [control, trial] = trial_on(i, snapshots);
    list.push_back(
        {{"port", ports[i].name},
         {"groups",
          {{"control", histogram(control.last_byte_buckets)}, {"trial", histogram(trial.last_byte_buckets)}}}});
  }
  return list;
}

Json origin_times(Edge& edge) {
  Json list = Json::array();
  for (const auto& [url, stats] : origin_stats(edge)) {
    list.push_back({{"origin", url}, {"first_byte", histogram(stats.first_byte)}});
  }
  return list;
}

Json all_times(Edge& edge, const std::deque<worker::Snapshot>& snapshots) {
  tcp::Timings total;
  for (const worker::Snapshot& snapshot : snapshots) total += snapshot.stats.timings;
  return {{"last_byte", histogram(total.last_byte)},
          {"round_trip", histogram(total.round_trip)},
          {"origins", origin_times(edge)},
          {"trials", trial_times(edge.config().ports, snapshots)}};
}

// A chain is good only until the first of its certificates runs out.
Json certificate_expiries(const config::Config& config) {
  Json list = Json::array();
  for (const auto& [file, chain] : config::chains_of(config)) {
    const auto first = std::ranges::min_element(chain->certificates, {}, &tls::Certificate::not_after);
    list.push_back({{"file", file}, {"expiry", first->not_after.time_since_epoch().count()}});
  }
  return list;
}

}  // namespace

std::string scrape(Edge& edge) {
  const std::deque<worker::Snapshot> snapshots = edge.snapshots(0);
  Json figures = stats_json(edge, snapshots);
  figures["times"] = all_times(edge, snapshots);
  figures["certificates"] = certificate_expiries(edge.config());
  return metrics::translate(control::to_text(figures));
}

}  // namespace headway::edge
