// Finds the MAC address of each next hop and keeps it true, by RFC 4861 §7's rules for both families: they also meet
// what RFC 1122 §2.3.2.1 asks of ARP. One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/base/units.hpp"
#include "engine/net/addressing.hpp"
#include "engine/net/limits.hpp"
#include "engine/net/messenger.hpp"
#include "engine/net/neighbour_table.hpp"
#include "engine/net/output.hpp"

namespace headway::net {

struct Resolution {
  enum class Status : std::uint8_t {
    ready,
    pending,     // hold the packet until the Output hears about `next_hop`
    no_route,    // Drop::no_route
    table_full,  // Drop::neighbour_table_full: too many others are pending
  };

  Status status = Status::no_route;
  wire::MacAddress mac;      // if ready
  wire::IpAddress next_hop;  // if ready or pending
};

class Neighbours {
 public:
  Neighbours(const Addressing& addressing, Messenger& messenger, Output& output, const Limits& limits,
             std::uint64_t key);

  Resolution resolve(const wire::IpAddress& remote, Instant now) {
    Neighbour* next_hop = find_next_hop(remote);
    if (next_hop == nullptr || !next_hop->known || now >= next_hop->doubt_from) [[unlikely]] {
      next_hop = solicit_next_hop(remote, now);
      if (next_hop == nullptr) return {.status = addressing_.on_link(remote) ? Status::table_full : Status::no_route};
    }
    next_hop->used = true;
    return {.status = next_hop->known ? Status::ready : Status::pending,
            .mac = next_hop->mac,
            .next_hop = next_hop->address};
  }

  // Forged sources on our link get a quarter of the solicitations at most, and so as few of the table's entries.
  const wire::MacAddress* way_back(const wire::IpAddress& remote, const wire::MacAddress& via, Instant now) {
    const Neighbour* next_hop = find_next_hop(remote);
    if (next_hop == nullptr || !next_hop->known || now >= next_hop->doubt_from) [[unlikely]] {
      if (next_hop == nullptr && !addressing_.on_link(remote)) return nullptr;
      if (next_hop != nullptr || pending_ < most_pending_ / 4) next_hop = solicit_next_hop(remote, now);
      if (next_hop == nullptr || !next_hop->known) return &via;
    }
    return &next_hop->mac;
  }

  void suspect(const wire::IpAddress& remote, Instant now);
  void solicit_gateways(Instant now);
  void learn(const NeighbourReport& report, Instant now);
  [[nodiscard]] bool contains(const wire::IpAddress& address) const { return table_.find(address) != nullptr; }

  [[nodiscard]] Instant next_wakeup() const { return soliciting_.empty() ? never : soliciting_.front().quiet_until; }
  void poll(Instant now) {
    while (!soliciting_.empty() && now >= soliciting_.front().quiet_until) retransmit(soliciting_.pop_front(), now);
  }

 private:
  using Status = Resolution::Status;

  // RFC 1122 §3.3.1.1, RFC 4861 §5.2.
  [[nodiscard]] Neighbour* find_next_hop(const wire::IpAddress& remote) const {
    return addressing_.on_link(remote) ? table_.find(remote) : gateways_[static_cast<std::size_t>(remote.family())];
  }

  Neighbour& add(const wire::IpAddress& address);
  Neighbour* solicit_next_hop(const wire::IpAddress& remote, Instant now);
  void start_soliciting(Neighbour& neighbour, std::uint8_t unicasts, Instant now);
  void solicit(Neighbour& neighbour, Instant now);
  void retransmit(Neighbour& neighbour, Instant now);
  void give_up(Neighbour& neighbour);

  const Addressing& addressing_;
  Messenger& messenger_;
  Output& output_;
  NeighbourTable table_;
  std::array<Neighbour*, 2> gateways_{};        // by family
  List<Neighbour, NeighbourQueue> soliciting_;  // every wait is as long, so the first is due first
  std::size_t pending_ = 0;                     // entries that are not known, gateways aside
  std::size_t most_pending_;
  Duration reachable_time_;
};

}  // namespace headway::net
