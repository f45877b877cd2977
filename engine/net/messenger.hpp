// Composes and sends an interface's own messages: ARP, neighbour discovery and echo replies. One worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "engine/net/addressing.hpp"
#include "engine/net/output.hpp"
#include "engine/wire/arp.hpp"
#include "engine/wire/icmp.hpp"

namespace headway::net {

class Messenger {
 public:
  Messenger(const Addressing& addressing, Bytes mtu, Output& output);

  // Asks who has `neighbour`: only the station at `mac`, or else all who might.
  void solicit(const wire::IpAddress& neighbour, const std::optional<wire::MacAddress>& mac);

  // Tells the whole link that `own` is at our MAC address.
  void announce(const wire::IpAddress& own);

  void answer_arp(const wire::Arp& request);
  void answer_solicitation(const wire::Packet& packet, const wire::Discovery& solicitation);
  // The request is no larger than the MTU.
  void answer_echo(const wire::Packet& request, const wire::MacAddress& next_hop);

 private:
  void request_arp(const wire::IpAddress& source, const wire::IpAddress& target, const wire::MacAddress& destination);
  void advertise(const wire::IpAddress& own, const wire::IpAddress& destination, const wire::MacAddress& mac);
  [[nodiscard]] wire::Envelope envelope(const wire::IpAddress& source, const wire::IpAddress& destination,
                                        const wire::MacAddress& mac) const;
  void send(std::size_t size);

  const Addressing& addressing_;
  Output& output_;
  std::vector<std::uint8_t> frame_;
};

}  // namespace headway::net
