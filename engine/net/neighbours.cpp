#include "engine/net/neighbours.hpp"

#include <algorithm>
#include <chrono>

// RFC 4861 §7.3.2's states follow from an entry's fields, and only a solicitation needs a timer.
//
//   INCOMPLETE    not known, being solicited
//   REACHABLE     known, `doubt_from` set by a confirmation and still ahead
//   STALE, DELAY  known, `doubt_from` near or past
//   PROBE         known, being solicited
//
// As RFC 7048 §3 allows, probes that go unanswered turn to multicast while the old MAC address stays in use.

namespace headway::net {
namespace {

using namespace std::chrono_literals;

// RFC 4861 §10.
constexpr Duration retrans_timer = 1s;
constexpr Duration delay_first_probe_time = 5s;
constexpr Duration base_reachable_time = 30s;
constexpr std::uint8_t max_unicast_solicit = 3;
constexpr std::uint8_t max_multicast_solicit = 3;

// RFC 4861 §6.3.2: from a half to one and a half times the base, so that stations do not probe in step.
Duration reachable_time(std::uint64_t random) {
  return base_reachable_time / 2 + base_reachable_time * static_cast<int>(random % 256) / 256;
}

}  // namespace

Neighbours::Neighbours(const Addressing& addressing, Messenger& messenger, Output& output, const Limits& limits,
                       std::uint64_t key)
    : addressing_(addressing),
      messenger_(messenger),
      output_(output),
      table_(limits.neighbours, key),
      most_pending_(std::min(limits.neighbour_requests, limits.neighbours / 2)),
      reachable_time_(reachable_time(key)) {
  for (const wire::Family family : {wire::Family::v4, wire::Family::v6}) {
    const auto& address = addressing.gateway(family);
    if (!address) continue;
    Neighbour& gateway = table_.insert(*address);
    gateway.gateway = true;
    gateways_[static_cast<std::size_t>(family)] = &gateway;
  }
}

// RFC 1122 §2.3.2.1's advice from a higher layer. Most timeouts have other causes, so the first probe troubles only
// the neighbour; if it goes unanswered, there is no point in more of the same.
void Neighbours::suspect(const wire::IpAddress& remote, Instant now) {
  Neighbour* next_hop = find_next_hop(remote);
  if (next_hop == nullptr || !next_hop->known) return;
  next_hop->unicasts_left = 0;
  start_soliciting(*next_hop, 1, now);
}

void Neighbours::solicit_gateways(Instant now) {
  for (Neighbour* gateway : gateways_) {
    if (gateway != nullptr) start_soliciting(*gateway, 0, now);
  }
}

// RFC 4861 §7.2.3 and §7.2.5; RFC 826's merge.
void Neighbours::learn(const NeighbourReport& report, Instant now) {
  Neighbour* entry = table_.find(report.address);
  const bool awaited = entry != nullptr && !entry->known;
  if (entry == nullptr && report.creates && report.mac) entry = &add(report.address);
  if (entry == nullptr || (!entry->known && !report.mac)) return;

  const bool differs = report.mac && (!entry->known || *report.mac != entry->mac);
  if (differs && entry->known && !report.overrides) {
    if (!entry->linked()) entry->doubt_from = std::min(entry->doubt_from, now + delay_first_probe_time);
    return;
  }
  if (!differs && !report.confirms) return;

  entry->unlink();
  entry->known = true;
  entry->mac = report.mac.value_or(entry->mac);
  entry->doubt_from = now + (report.confirms ? reachable_time_ : delay_first_probe_time);
  // The solicitation may have been another worker's. Counting it as ours makes the limit on their rate the port's.
  if (report.confirms) entry->quiet_until = now + retrans_timer;

  if (!awaited) return;
  if (!entry->gateway) --pending_;
  output_.resolved(report.address, *report.mac);
}

Neighbour& Neighbours::add(const wire::IpAddress& address) {
  if (table_.full()) output_.neighbour_displaced();
  return table_.insert(address);
}

// RFC 4861 §7.2.2 and §7.3.3.
Neighbour* Neighbours::solicit_next_hop(const wire::IpAddress& remote, Instant now) {
  Neighbour* next_hop = find_next_hop(remote);
  if (next_hop == nullptr) {
    if (!addressing_.on_link(remote) || pending_ == most_pending_) return nullptr;
    next_hop = &add(remote);
    ++pending_;
  }
  start_soliciting(*next_hop, next_hop->known ? max_unicast_solicit : 0, now);
  return next_hop;
}

void Neighbours::start_soliciting(Neighbour& neighbour, std::uint8_t unicasts, Instant now) {
  if (neighbour.linked() || now < neighbour.quiet_until) return;
  neighbour.unicasts_left = unicasts;
  neighbour.multicasts_left = max_multicast_solicit;
  neighbour.doubt_from = never;
  solicit(neighbour, now);
}

void Neighbours::solicit(Neighbour& neighbour, Instant now) {
  const bool unicast = neighbour.unicasts_left != 0;
  --(unicast ? neighbour.unicasts_left : neighbour.multicasts_left);
  neighbour.quiet_until = now + retrans_timer;
  soliciting_.push_back(neighbour);
  messenger_.solicit(neighbour.address, unicast ? std::optional{neighbour.mac} : std::nullopt);
}

void Neighbours::retransmit(Neighbour& neighbour, Instant now) {
  if (neighbour.multicasts_left != 0) {
    solicit(neighbour, now);
  } else {
    give_up(neighbour);
  }
}

// The next packet starts afresh (RFC 4861 §7.3.3).
void Neighbours::give_up(Neighbour& neighbour) {
  const wire::IpAddress address = neighbour.address;
  const bool awaited = !neighbour.known;
  if (neighbour.gateway) {
    neighbour.known = false;
  } else {
    if (awaited) --pending_;
    table_.erase(neighbour);
  }
  if (awaited) output_.resolution_failed(address);
}

}  // namespace headway::net
