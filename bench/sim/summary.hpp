// What a number of runs came to. Fetches in the background are left out, but for the bytes that they got.
#pragma once

#include <cstdint>
#include <vector>

#include "bench/sim/simulation.hpp"

namespace headway::sim {

struct Summary {
  std::vector<Duration> times;  // from the SYN to the last byte of each fetch that finished, in the scenarios' order
  Duration response_time{};     // the same from the request, summed
  std::uint64_t fetches = 0;
  std::uint64_t first_flights_lost = 0;
  FetchResult total;  // the counts, summed
  Duration elapsed{};
  Offset background_bytes = 0;
  Duration longest_wait{};  // in the bottleneck's queue
  Counters<tcp::Event> events;

  void add(const Scenario& scenario, const Outcome& outcome);

  [[nodiscard]] std::uint64_t unfinished() const { return fetches - times.size(); }
  [[nodiscard]] double per_fetch(std::uint64_t count) const;
  [[nodiscard]] double per_segment(std::uint64_t count) const;
  // In bits a second, over the time that the fetches took.
  [[nodiscard]] double rate_of(Offset bytes) const;

  // These need a fetch that finished.
  [[nodiscard]] Duration mean_time() const;
  [[nodiscard]] Duration time_at(unsigned percentile) const;
  [[nodiscard]] double geometric_mean_time() const;  // in seconds
};

Summary summarise(const Scenario& scenario);

}  // namespace headway::sim
