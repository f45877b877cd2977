#include "engine/config/port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "engine/config/device.hpp"
#include "engine/config/layout.hpp"
#include "engine/config/quantity.hpp"
#include "engine/config/tcp_keys.hpp"

namespace headway::config {
namespace {

using wire::Family;
using wire::IpAddress;

constexpr std::uint32_t least_mtu = 576;        // RFC 791 §3.1: every host takes a datagram of this size
constexpr std::uint32_t least_ipv6_mtu = 1280;  // RFC 8200 §5
constexpr std::uint32_t most_mtu = 9216;
constexpr std::uint16_t most_vlan = 4094;  // IEEE 802.1Q reserves 0 and 4095

bool is_in(std::string_view network, const IpAddress& address) {
  return net::Prefix::parse(network).value().contains(address);
}

bool has_family(const Port& port, Family family) {
  return std::ranges::any_of(port.addresses, [&](const net::Prefix& own) { return own.address.family() == family; });
}

// `usual_v4` and `usual_v6` are the lengths to offer when none is given.
net::Prefix read_prefix(const Value& value, int usual_v4, int usual_v6) {
  constexpr std::string_view example = R"("192.0.2.0/24" or "2001:db8::/64")";
  const std::string text = folded(value.text(example));
  if (const auto prefix = net::Prefix::parse(text)) return *prefix;

  const std::string host = text.substr(0, text.find('/'));
  const auto address = IpAddress::parse(host);
  if (!address)
    value.refuse(fmt::format("{} is not an IP address and a prefix length, as in {}", value.written, example));
  value.refuse(fmt::format(R"({} needs a prefix length from 0 to {}; did you mean "{}/{}"?)", value.written,
                           8 * address->octets().size(), host, address->family() == Family::v4 ? usual_v4 : usual_v6));
}

// RFC 1122 §3.2.1.3 and RFC 4291 §2.4: addresses that no host on a link can have.
void check_unicast(const Value& value, const IpAddress& address) {
  const auto refuse_if = [&](bool wrong, std::string_view kind) {
    if (wrong) value.refuse(fmt::format("{} is {} address; use a host's address on the link", value.written, kind));
  };
  refuse_if(is_in("0.0.0.0/8", address) || is_in("::/128", address), "an unspecified");
  refuse_if(is_in("127.0.0.0/8", address) || is_in("::1/128", address), "a loopback");
  refuse_if(is_in("224.0.0.0/4", address) || is_in("ff00::/8", address), "a multicast");
  refuse_if(is_in("255.255.255.255/32", address), "the broadcast");
}

// An IPv4 link keeps its first and last address for itself, unless it has only two (RFC 3021).
void check_host_part(const Value& value, const IpAddress& address, const net::Prefix& link) {
  if (address.family() != Family::v4 || link.length > 30 || !link.contains(address)) return;
  std::uint32_t number = 0;
  for (const std::uint8_t octet : address.octets()) number = number << 8U | octet;
  const std::uint32_t mask = ~0U >> link.length;
  const std::uint32_t host = number & mask;
  if (host == 0 || host == mask) {
    value.refuse(fmt::format("{} is the {} address of {}; use a host's address in it", value.written,
                             host == 0 ? "network" : "broadcast", to_string(link.network())));
  }
}

void read_addresses(const Value& file, Port& port) {
  Unique seen;
  for (const Value& value : file.require("addresses", R"(["192.0.2.1/24"])").nonempty_list(R"("192.0.2.1/24")")) {
    const net::Prefix own = read_prefix(value, 24, 64);
    check_unicast(value, own.address);
    check_host_part(value, own.address, own);
    seen.claim(to_string(own.address), value);
    port.addresses.push_back(own);
  }
}

// It is of no use without an address on the link from which to ask for neighbours.
IpAddress read_plain_address(const Value& value, const Port& port, std::string_view example) {
  const auto address = IpAddress::parse(folded(value.text(example)));
  if (!address) value.refuse(fmt::format("{} is not a plain IP address such as {}", value.written, example));
  check_unicast(value, *address);
  if (!has_family(port, address->family())) {
    value.refuse(fmt::format("the port has no address of the same family as {}; add one to addresses", value.written));
  }
  return *address;
}

IpAddress read_gateway(const Value& value, const Port& port) {
  const IpAddress gateway = read_plain_address(value, port, R"("192.0.2.254")");
  bool on_link = is_in("fe80::/10", gateway);
  for (const net::Prefix& own : port.addresses) {
    if (own.address == gateway)
      value.refuse(fmt::format("{} is the port's own address; use the router's", value.written));
    check_host_part(value, gateway, own);
    on_link = on_link || own.contains(gateway);
  }
  if (!on_link) {
    value.refuse(fmt::format("{} is not on the link; use a router within the prefix of one of the port's addresses",
                             value.written));
  }
  return gateway;
}

void read_gateways(const Value& list, Port& port) {
  Unique families;
  for (const Value& value : list.list(R"("192.0.2.254")")) {
    port.gateways.push_back(read_gateway(value, port));
    families.claim(port.gateways.back().family() == Family::v4 ? "an IPv4 gateway" : "an IPv6 gateway", value);
  }
}

void read_routed(const Value& list, Port& port) {
  constexpr std::string_view example = R"("203.0.113.10")";
  Unique seen;
  for (const Value& value : list.list(example)) {
    const IpAddress address = read_plain_address(value, port, example);
    const auto refuse_if = [&](bool wrong, std::string_view cause) {
      if (wrong) value.refuse(fmt::format("{} is {}", value.written, cause));
    };
    refuse_if(is_in("fe80::/10", address), "link-local, so no router forwards to it; move it to addresses");
    refuse_if(std::ranges::count(port.gateways, address) != 0, "the gateway; use the address that clients connect to");
    for (const net::Prefix& own : port.addresses) {
      refuse_if(own.address == address, "in addresses too; keep it there if it is on the link, and here if it is not");
      check_host_part(value, address, own);
    }
    seen.claim(to_string(address), value);
    port.routed.push_back(address);
  }
}

Bytes read_mtu(const Value& value, const Port& port) {
  const auto mtu = value.integer(least_mtu, most_mtu);
  if (mtu < least_ipv6_mtu && has_family(port, Family::v6)) {
    value.refuse(fmt::format("{} is too small for the port's IPv6 address; use {} or more", mtu, least_ipv6_mtu));
  }
  return Bytes{mtu};
}

// Linux allows more characters, but takes "%d" for a pattern, and these need no quoting in a shell.
std::string read_tap(const Value& value, Unique& taken) {
  constexpr std::size_t longest = 15;
  const std::string& name = value.text(R"("headway0")");
  const auto alphanumeric = [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0; };
  const auto allowed = [&](char c) { return alphanumeric(c) || c == '-' || c == '_' || c == '.'; };
  if (name.size() > longest || !alphanumeric(name.front()) || !std::ranges::all_of(name, allowed)) {
    value.refuse(
        fmt::format(R"({} cannot name an interface; use up to {} letters, digits, "-", "_" and ".", as in "headway0")",
                    value.written, longest));
  }
  taken.claim("interface " + in_quotes(name), value);
  return name;
}

void read_listeners(const Value& file, Port& port, PortClaims& claims) {
  Unique seen;
  for (const Value& table : file.tables("listen")) {
    table.allow_keys({"port", "tls"}, port_file_layout());
    const Value& number = table.require("port", "80");
    port.tcp.listen.push_back(number.integer<std::uint16_t>(1, 65535));
    seen.claim(number.written, number);
    const Value* tls = table.find("tls");
    if (tls == nullptr || !tls->boolean()) continue;
    port.tcp.tls.push_back(port.tcp.listen.back());
    if (!claims.tls) claims.tls = *tls;
  }
  if (port.tcp.listen.empty()) file.refuse("nothing listens; add a [[listen]] table with port = 80");
}

Words tcp_keys_and(std::string_view another) {
  Words keys = tcp_key_names();
  keys.push_back(another);
  return keys;
}

void read_tcp(const Value& table, Port& port) {
  table.allow_keys(tcp_keys_and("trial"), port_file_layout());
  port.tcp.defaults = read_tcp_keys(table, {});
  const Value* trial = table.find("trial");
  if (trial == nullptr) return;
  if (trial->kind != Value::Kind::table) {
    trial->refuse(fmt::format("expected one table that starts with [tcp.trial], but found {}", trial->written));
  }
  trial->allow_keys(tcp_keys_and("share"), port_file_layout());
  port.tcp.trial = {.share = read_share(trial->require("share", R"("5%")")),
                    .settings = read_tcp_keys(*trial, port.tcp.defaults)};
}

void read_prefixes(const Value& file, Port& port) {
  Unique seen;
  for (const Value& table : file.tables("prefix")) {
    table.allow_keys(tcp_keys_and("match"), port_file_layout());
    const Value& value = table.require("match", R"("203.0.113.0/24")");
    const net::Prefix match = read_prefix(value, 32, 128);
    if (match != match.network()) {
      value.refuse(
          fmt::format(R"({} has host bits set; did you mean "{}"?)", value.written, to_string(match.network())));
    }
    seen.claim(to_string(match), value);
    port.tcp.prefixes.push_back({.match = match, .settings = read_tcp_keys(table, port.tcp.defaults)});
  }
}

}  // namespace

Port read_port(const std::string& file, PortClaims& claims) {
  const Value top = parse_file(file);
  top.allow_keys(port_key_names(), port_file_layout());

  const std::string base_name = file.substr(file.rfind('/') + 1);
  Port port{.name = base_name.substr(0, base_name.rfind(".toml"))};
  port.device = read_device(top.require("device", device_example), claims.devices);
  read_addresses(top, port);
  if (const Value* gateways = top.find("gateways")) read_gateways(*gateways, port);
  if (const Value* routed = top.find("routed")) read_routed(*routed, port);
  if (const Value* mtu = top.find("mtu")) port.tcp.mtu = read_mtu(*mtu, port);
  if (const Value* vlan = top.find("vlan")) port.vlan = vlan->integer<std::uint16_t>(1, most_vlan);
  if (const Value* tap = top.find("tap")) port.tap = read_tap(*tap, claims.devices);
  if (const Value* table = top.find("tcp")) read_tcp(*table, port);
  read_listeners(top, port, claims);
  read_prefixes(top, port);
  return port;
}

Port load_port(const std::string& file) {
  PortClaims claims;
  return read_port(file, claims);
}

}  // namespace headway::config
