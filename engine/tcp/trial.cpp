#include "engine/tcp/trial.hpp"

#include <algorithm>
#include <utility>

#include "engine/tcp/connection.hpp"

namespace headway::tcp {

GroupStats& GroupStats::operator+=(const GroupStats& other) {
  connections += other.connections;
  events += other.events;
  time_to_last_byte += other.time_to_last_byte;
  return *this;
}

Trials::Trials(std::span<const PortSettings> ports) : ports_(ports) {
  if (std::ranges::any_of(ports, [](const PortSettings& port) { return port.trial.has_value(); })) {
    groups_.resize(ports.size());
  }
}

GroupStats* Trials::group_of(const Connection& c) {
  const PortSettings& port = ports_[c.flow.interface];
  if (!port.trial) return nullptr;
  TrialGroups& groups = groups_[c.flow.interface];
  if (&c.sender.settings() == &port.trial->settings) return &groups.trial;
  return &c.sender.settings() == &port.defaults ? &groups.control : nullptr;
}

void Trials::on_open(const Connection& c) {
  if (GroupStats* group = group_of(c)) ++group->connections;
}

void Trials::observe(Connection& c, const Counters<Event>& events, Instant now) {
  GroupStats* group = group_of(c);
  for (std::size_t i = 0; i < compared_events.size(); ++i) {
    const std::uint64_t total = events[compared_events[i]];
    const std::uint64_t gained = total - std::exchange(seen_[i], total);
    if (group != nullptr) group->events.add(compared_events[i], gained);
  }

  // A response has ended when all that was written is acknowledged, and the application waits to write no more.
  if (group == nullptr || !c.response.may_stop() || c.sender.queued() != Bytes{}) return;
  if (c.awaits_writable || c.awaits_room) return;
  group->time_to_last_byte.add(c.response.age(now));
  c.response.stop();
}

}  // namespace headway::tcp
