// One port's IP layer on one worker, which alone touches it: whose packets it takes, where it sends them, and the
// ARP, neighbour discovery and ICMP that go with that.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/base/units.hpp"
#include "engine/net/addressing.hpp"
#include "engine/net/limits.hpp"
#include "engine/net/messenger.hpp"
#include "engine/net/neighbours.hpp"
#include "engine/net/network_limit.hpp"
#include "engine/net/output.hpp"
#include "engine/net/prefix.hpp"
#include "engine/wire/drop.hpp"
#include "engine/wire/packet.hpp"

namespace headway::net {

struct InterfaceSettings {
  std::uint16_t index = 0;  // Flow::interface
  wire::MacAddress mac;
  std::vector<Prefix> addresses;
  std::vector<wire::IpAddress> gateways;  // at most one for each family
  std::vector<wire::IpAddress> routed;    // served, but not on the link
  Bytes mtu{1500};
  std::uint64_t key = 0;  // random and secret, for hashing addresses
  Limits limits;
};

// The port must pass it multicast frames, which carry IPv6's solicitations.
class Interface {
 public:
  Interface(const InterfaceSettings& settings, Output& output);

  [[nodiscard]] std::uint16_t index() const { return index_; }
  [[nodiscard]] const Addressing& addressing() const { return addressing_; }
  [[nodiscard]] Bytes mtu() const { return mtu_; }
  [[nodiscard]] const wire::MacAddress& mac() const { return addressing_.mac(); }
  // Those configured, in order. If some are IPv6 and none is link-local, one made from the MAC address follows.
  // The routed ones come last.
  [[nodiscard]] std::span<const Prefix> addresses() const { return addressing_.addresses(); }
  [[nodiscard]] const wire::IpAddress& address(std::uint16_t position) const { return addresses()[position].address; }

  // Accepts an IP packet that one other host sent to us alone, and gives Flow::local_address for it.
  wire::Verdict classify(const wire::Packet& packet, std::uint16_t& local_address) const {
    if (packet.destination_mac != mac()) return wire::Drop::not_our_mac;
    const auto position = addressing_.index_of(packet.destination);
    if (!position) return wire::Drop::not_our_address;
    if (packet.source_mac.is_group() || addressing_.is_martian(packet.source)) return wire::Drop::martian_source;
    local_address = *position;
    return wire::accepted;
  }

  // Deals with any packet that is not TCP. It needs no classify() first.
  wire::Verdict receive(const wire::Packet& packet, Instant now);

  // The MAC address for a packet to `remote`. Solicits it if it is unknown, or has gone unconfirmed for too long.
  Resolution resolve(const wire::IpAddress& remote, Instant now) { return neighbours_.resolve(remote, now); }

  // The same for a reply to a source that may be forged, which is not worth holding. Until the next hop is known, it
  // goes back `via` the station that it came from. Null if there is no route; good until the next call.
  [[nodiscard]] const wire::MacAddress* way_back(const wire::IpAddress& remote, const wire::MacAddress& via,
                                                 Instant now) {
    return neighbours_.way_back(remote, via, now);
  }

  // Packets to `remote` are being lost: check its next hop now. Cheap, and acts at most once a second for each.
  void suspect(const wire::IpAddress& remote, Instant now) { neighbours_.suspect(remote, now); }

  // Takes what another worker's Interface gave to Output::share().
  void learn(const NeighbourReport& report, Instant now) { neighbours_.learn(report, now); }

  // Announces our addresses and solicits the gateways. One worker does it for the port: the answers reach all.
  void on_link_up(Instant now);

  // When poll() next has work.
  [[nodiscard]] Instant next_wakeup() const { return std::min(neighbours_.next_wakeup(), second_announcement_); }
  // Runs the timers that are due.
  void poll(Instant now) {
    neighbours_.poll(now);
    if (now >= second_announcement_) [[unlikely]] {
      second_announcement_ = never;
      announce();
    }
  }

 private:
  wire::Verdict receive_arp(const wire::Packet& packet, Instant now);
  wire::Verdict receive_icmp(const wire::Packet& packet, Instant now);
  wire::Verdict receive_echo_request(const wire::Packet& packet, Instant now);
  wire::Verdict receive_error(const wire::Packet& packet);
  wire::Verdict receive_discovery(const wire::Packet& packet, wire::IcmpKind kind, Instant now);
  [[nodiscard]] wire::Verdict check_destination(const wire::Packet& packet) const;
  [[nodiscard]] wire::Verdict claim_on_our_address(const wire::MacAddress& claimant) const;
  void hear(const NeighbourReport& report, Instant now);
  void announce();

  std::uint16_t index_;
  Bytes mtu_;
  Output& output_;
  Instant second_announcement_ = never;
  Addressing addressing_;
  Messenger messenger_;
  Neighbours neighbours_;
  NetworkLimit echo_limit_;
};

}  // namespace headway::net
