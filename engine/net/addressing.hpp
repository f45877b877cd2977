// A port's own addresses and its routes. Fixed once built.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/net/prefix.hpp"
#include "engine/wire/address.hpp"
#include "engine/wire/special_addresses.hpp"

namespace headway::net {

class Addressing {
 public:
  // A port with IPv6 addresses, none of them link-local, gains one made from `mac`. A gateway need not lie in any of
  // the prefixes, but is ignored if the port has no address of its family. Each of `routed` needs such an address.
  Addressing(const wire::MacAddress& mac, std::vector<Prefix> addresses, std::span<const wire::IpAddress> gateways,
             std::span<const wire::IpAddress> routed = {});

  [[nodiscard]] const wire::MacAddress& mac() const { return mac_; }
  // Those on the link, and then the routed ones.
  [[nodiscard]] std::span<const Prefix> addresses() const { return addresses_; }
  // The only ones that ARP and neighbour discovery may speak of. Other stations may serve a routed address too.
  [[nodiscard]] std::span<const Prefix> link_addresses() const { return addresses().first(link_addresses_); }
  [[nodiscard]] const std::optional<wire::IpAddress>& gateway(wire::Family family) const { return of(family).gateway; }

  // The position in addresses().
  [[nodiscard]] std::optional<std::uint16_t> index_of(const wire::IpAddress& address) const {
    for (std::size_t i = 0; i < addresses_.size(); ++i) {
      if (addresses_[i].address == address) return static_cast<std::uint16_t>(i);
    }
    return std::nullopt;
  }
  [[nodiscard]] bool owns(const wire::IpAddress& address) const { return index_of(address).has_value(); }
  [[nodiscard]] bool owns_on_link(const wire::IpAddress& address) const {
    const std::optional<std::uint16_t> position = index_of(address);
    return position && *position < link_addresses_;
  }

  // RFC 1122 §3.2.1.3, RFC 4291 §2.7: true unless it can be the address of one other host.
  [[nodiscard]] bool is_martian(const wire::IpAddress& source) const {
    if (!wire::is_host(source)) return true;
    // NOLINTNEXTLINE(*-anyofallof): the library unrolls its loop, which only costs for two or three items
    for (const wire::IpAddress& reserved : of(source.family()).reserved) {
      if (reserved == source) return true;
    }
    return false;
  }

  [[nodiscard]] bool on_link(const wire::IpAddress& remote) const {
    // NOLINTNEXTLINE(*-anyofallof): as above
    for (const Network& network : of(remote.family()).networks) {
      if (network.contains(remote)) return true;
    }
    return false;
  }

  // True if we could ever send to it directly.
  [[nodiscard]] bool is_neighbour(const wire::IpAddress& address) const;

  // RFC 4861 §7.2.1: all nodes, and the solicited-node group of each address on the link.
  [[nodiscard]] bool has_joined(const wire::IpAddress& group) const;

  // Our address on the neighbour's network, or else the first of its family. There must be one.
  [[nodiscard]] const wire::IpAddress& source_for(const wire::IpAddress& neighbour) const;

 private:
  // A prefix, prepared to be tested without a loop.
  class Network {
   public:
    explicit Network(const Prefix& prefix);

    [[nodiscard]] bool contains(const wire::IpAddress& address) const {
      const auto words = address.words();
      return (((words[0] ^ address_[0]) & mask_[0]) | ((words[1] ^ address_[1]) & mask_[1])) == 0;
    }
    [[nodiscard]] wire::IpAddress last() const;

   private:
    using Words = std::array<std::uint64_t, 2>;
    Words address_;
    Words mask_;
  };

  struct PerFamily {
    std::vector<Network> networks;
    std::vector<wire::IpAddress> reserved;  // our own addresses, and their networks' broadcast addresses
    std::optional<wire::IpAddress> gateway;
  };

  [[nodiscard]] const PerFamily& of(wire::Family family) const { return families_[static_cast<std::size_t>(family)]; }
  PerFamily& of(wire::Family family) { return families_[static_cast<std::size_t>(family)]; }

  wire::MacAddress mac_;
  std::vector<Prefix> addresses_;
  std::size_t link_addresses_ = 0;
  std::array<PerFamily, 2> families_;
};

}  // namespace headway::net
