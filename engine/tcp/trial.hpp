// How the two groups of each port's [tcp.trial] fare. One worker owns it.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/base/histogram.hpp"
#include "engine/base/time_buckets.hpp"
#include "engine/tcp/counters.hpp"
#include "engine/tcp/profiles.hpp"
#include "engine/tcp/settings.hpp"

namespace headway::tcp {

struct Connection;

// The events that are counted for each group too.
inline constexpr std::array compared_events{
    Event::fallback_connections,
    Event::first_flights,
    Event::first_flights_with_loss,
    Event::first_flights_with_marks,
    Event::first_flight_retransmissions,
    Event::data_segments_sent,
    Event::retransmissions,
    Event::timeouts,
    Event::ecn_reductions,
};

// Up to 71 minutes, and a percentile is within 1.6% of the truth.
using ResponseTimes = Histogram<std::chrono::duration<std::uint32_t, std::micro>, 5>;

struct GroupStats {
  std::uint64_t connections = 0;
  Counters<Event> events;  // the compared ones
  ResponseTimes time_to_last_byte;
  TimeBuckets last_byte_buckets;  // the same times, for Prometheus

  GroupStats& operator+=(const GroupStats& other);
};

// A connection that a [[prefix]] table claims is in neither.
struct TrialGroups {
  GroupStats control;
  GroupStats trial;
};

class Trials {
 public:
  explicit Trials(std::span<const PortSettings> ports);

  // A port's counts go on if both of its groups' settings are as they were. Otherwise they start again, without the
  // connections that are open. The earlier ports must last until it returns.
  void reload(std::span<const PortSettings> ports, const Counters<Event>& events);

  [[nodiscard]] bool running() const { return running_; }
  // Empty unless some port has a trial.
  [[nodiscard]] std::span<const TrialGroups> by_port() const {
    return std::span{groups_}.first(running_ ? groups_.size() : 0);
  }
  // `settings` are those that the port has chosen for a new connection.
  [[nodiscard]] Cohort cohort_of(std::size_t port, const Settings& settings) const;

  // These three are for every connection, while running().
  void on_open(const Connection& c);
  void on_response(const Connection& c, Duration time_to_last_byte);
  // Lays at this connection's door whatever the worker's `events` have gained since the last call.
  void observe(const Connection& c, const Counters<Event>& events);

 private:
  [[nodiscard]] GroupStats* group_of(const Connection& c);

  std::span<const PortSettings> ports_;
  bool running_ = false;
  std::vector<TrialGroups> groups_;
  std::vector<std::uint32_t> numbers_;  // of each port's trial, as in a Cohort
  std::array<std::uint64_t, compared_events.size()> seen_{};
};

}  // namespace headway::tcp
