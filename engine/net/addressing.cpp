#include "engine/net/addressing.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

namespace headway::net {

using wire::Family;
using wire::IpAddress;

Addressing::Network::Network(const Prefix& prefix) : address_(prefix.address.words()), mask_() {
  IpAddress ones;
  ones.bytes.fill(0xff);
  const auto length = static_cast<std::uint8_t>(prefix.length + (prefix.address.family() == Family::v4 ? 96 : 0));
  mask_ = Prefix{.address = ones, .length = length}.network().address.words();
}

IpAddress Addressing::Network::last() const {
  return std::bit_cast<IpAddress>(Words{address_[0] | ~mask_[0], address_[1] | ~mask_[1]});
}

Addressing::Addressing(const wire::MacAddress& mac, std::vector<Prefix> addresses, std::span<const IpAddress> gateways,
                       std::span<const IpAddress> routed)
    : mac_(mac), addresses_(std::move(addresses)) {
  const bool has_ipv6 = std::ranges::count(addresses_, Family::v6, [](auto& own) { return own.address.family(); }) != 0;
  if (has_ipv6) {
    const Prefix link_local{.address = wire::link_local_address(mac), .length = 64};
    if (std::ranges::none_of(addresses_, wire::is_link_local_v6, &Prefix::address)) addresses_.push_back(link_local);
    // RFC 4861 §5.1: whatever our own prefixes, every link-local address is on the link.
    of(Family::v6).networks.emplace_back(Prefix{.address = link_local.address, .length = 10});
  }

  for (const Prefix& own : addresses_) {
    PerFamily& family = of(own.address.family());
    const Network& network = family.networks.emplace_back(own);
    family.reserved.push_back(own.address);
    // RFC 3021: a network of two addresses has none for broadcast.
    if (own.address.family() == Family::v4 && own.length < 31) family.reserved.push_back(network.last());
  }
  for (const IpAddress& gateway : gateways) {
    PerFamily& family = of(gateway.family());
    if (!family.networks.empty()) family.gateway = gateway;
  }

  link_addresses_ = addresses_.size();
  for (const IpAddress& address : routed) {
    assert(!of(address.family()).networks.empty());
    addresses_.push_back({.address = address, .length = static_cast<std::uint8_t>(8 * address.octets().size())});
    of(address.family()).reserved.push_back(address);
  }
}

bool Addressing::is_neighbour(const IpAddress& address) const {
  return !is_martian(address) && (on_link(address) || gateway(address.family()) == address);
}

bool Addressing::has_joined(const IpAddress& group) const {
  return std::ranges::any_of(link_addresses(), [&](const Prefix& own) {
    return own.address.family() == Family::v6 &&
           (group == wire::all_nodes || group == wire::solicited_node(own.address));
  });
}

const IpAddress& Addressing::source_for(const IpAddress& neighbour) const {
  for (const Prefix& own : link_addresses()) {
    if (own.contains(neighbour)) return own.address;
  }
  assert(!of(neighbour.family()).reserved.empty());
  return of(neighbour.family()).reserved.front();
}

}  // namespace headway::net
