#include "engine/tcp/trial.hpp"

#include <algorithm>
#include <utility>

#include "engine/tcp/connection.hpp"

namespace headway::tcp {
namespace {

bool any_trial(std::span<const PortSettings> ports) {
  return std::ranges::any_of(ports, [](const PortSettings& port) { return port.trial.has_value(); });
}

}  // namespace

GroupStats& GroupStats::operator+=(const GroupStats& other) {
  connections += other.connections;
  events += other.events;
  time_to_last_byte += other.time_to_last_byte;
  last_byte_buckets += other.last_byte_buckets;
  return *this;
}

Trials::Trials(std::span<const PortSettings> ports)
    : ports_(ports), running_(any_trial(ports)), groups_(ports.size()), numbers_(ports.size(), 1) {}

void Trials::reload(std::span<const PortSettings> ports, const Counters<Event>& events) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].trial == ports_[i].trial && ports[i].defaults == ports_[i].defaults) continue;
    groups_[i] = {};
    ++numbers_[i];
  }
  for (std::size_t i = 0; i < compared_events.size(); ++i) seen_[i] = events[compared_events[i]];
  ports_ = ports;
  running_ = any_trial(ports);
}

Cohort Trials::cohort_of(std::size_t port, const Settings& settings) const {
  const std::optional<Trial>& trial = ports_[port].trial;
  const bool control = &settings == &ports_[port].defaults;
  if (!trial || (!control && &settings != &trial->settings)) return {};
  return {.trial = numbers_[port], .control = control};
}

GroupStats* Trials::group_of(const Connection& c) {
  const Cohort cohort = Profile::of(c.sender.settings()).cohort;
  if (cohort.trial != numbers_[c.flow.interface]) return nullptr;
  TrialGroups& groups = groups_[c.flow.interface];
  return cohort.control ? &groups.control : &groups.trial;
}

void Trials::on_open(const Connection& c) {
  if (GroupStats* group = group_of(c)) ++group->connections;
}

[[gnu::noinline]] void Trials::on_response(const Connection& c, Duration time_to_last_byte) {
  GroupStats* group = group_of(c);
  if (group == nullptr) return;
  group->time_to_last_byte.add(time_to_last_byte);
  group->last_byte_buckets.add(time_to_last_byte);
}

[[gnu::noinline]] void Trials::observe(const Connection& c, const Counters<Event>& events) {
  GroupStats* group = group_of(c);
  for (std::size_t i = 0; i < compared_events.size(); ++i) {
    const std::uint64_t total = events[compared_events[i]];
    const std::uint64_t gained = total - std::exchange(seen_[i], total);
    if (group != nullptr) group->events.add(compared_events[i], gained);
  }
}

}  // namespace headway::tcp
