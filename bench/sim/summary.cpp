#include "bench/sim/summary.hpp"

#include <algorithm>
#include <cmath>

namespace headway::sim {

void Summary::add(const Scenario& scenario, const Outcome& outcome) {
  for (std::size_t i = 0; i < outcome.fetches.size(); ++i) {
    if (scenario.fetches[i].background) continue;
    const FetchResult& fetch = outcome.fetches[i];
    ++fetches;
    if (fetch.first_flight_lost) ++first_flights_lost;
    if (fetch.complete()) {
      times.push_back(fetch.time_to_last_byte());
      response_time += fetch.finished - fetch.requested;
    }
    total.received += fetch.received;
    for (const auto count : {&FetchResult::segments, &FetchResult::retransmissions, &FetchResult::dropped,
                             &FetchResult::marked, &FetchResult::duplicates, &FetchResult::timeouts}) {
      total.*count += fetch.*count;
    }
  }
  elapsed += outcome.busy;
  background_bytes += outcome.background_bytes;
  longest_wait = std::max(longest_wait, outcome.path.longest_wait);
  events += outcome.events;
}

double Summary::per_fetch(std::uint64_t count) const {
  return static_cast<double>(count) / static_cast<double>(fetches);
}

double Summary::per_segment(std::uint64_t count) const {
  return static_cast<double>(count) / static_cast<double>(std::max<std::uint64_t>(total.segments, 1));
}

double Summary::rate_of(Offset bytes) const {
  return 8 * static_cast<double>(bytes) / seconds(std::max(elapsed, Duration{1}));
}

Duration Summary::mean_time() const {
  return std::accumulate(times.begin(), times.end(), Duration{}) / std::ssize(times);
}

// By nearest rank.
Duration Summary::time_at(unsigned percentile) const {
  std::vector<Duration> sorted = times;
  std::ranges::sort(sorted);
  return sorted[(sorted.size() * percentile + 99) / 100 - 1];
}

double Summary::geometric_mean_time() const {
  double logs = 0;
  for (const Duration time : times) logs += std::log(seconds(std::max(time, Duration{1})));
  return std::exp(logs / static_cast<double>(times.size()));
}

Summary summarise(const Scenario& scenario) {
  Summary summary;
  summary.add(scenario, simulate(scenario));
  return summary;
}

}  // namespace headway::sim
