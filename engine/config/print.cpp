#include <fmt/core.h>

#include <algorithm>

#include "engine/config/access_log_keys.hpp"
#include "engine/config/config.hpp"
#include "engine/config/limit_keys.hpp"
#include "engine/config/quantity.hpp"
#include "engine/config/site.hpp"
#include "engine/config/tcp_keys.hpp"

namespace headway::config {
namespace {

// `scope` goes before each table's name.
std::string port_text(const Port& port, std::string_view scope) {
  const auto address = [](const auto& each) { return in_quotes(to_string(each)); };
  std::string text =
      fmt::format("device = {}\naddresses = {}\ngateways = {}\nmtu = {}\n", in_quotes(port.device),
                  list_text(port.addresses, address), list_text(port.gateways, address), port.tcp.mtu.count());
  if (!port.routed.empty()) text += fmt::format("routed = {}\n", list_text(port.routed, address));
  if (port.vlan != 0) text += fmt::format("vlan = {}\n", port.vlan);
  if (!port.tap.empty()) text += fmt::format("tap = {}\n", in_quotes(port.tap));
  text += fmt::format("\n[{}tcp]\n{}", scope, print_tcp_keys(port.tcp.defaults));
  if (const std::optional<tcp::Trial>& trial = port.tcp.trial) {
    text += fmt::format("\n[{}tcp.trial]\nshare = {}\n{}", scope, in_quotes(share_text(trial->share)),
                        print_tcp_keys(trial->settings));
  }
  for (const std::uint16_t number : port.tcp.listen) {
    const bool tls = std::ranges::count(port.tcp.tls, number) > 0;
    text += fmt::format("\n[[{}listen]]\nport = {}\ntls = {}\n", scope, number, tls);
  }
  for (const tcp::PrefixSettings& prefix : port.tcp.prefixes) {
    text +=
        fmt::format("\n[[{}prefix]]\nmatch = {}\n{}", scope, address(prefix.match), print_tcp_keys(prefix.settings));
  }
  return text;
}

std::string key_text(const std::string& name) {
  const bool bare = name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") == std::string::npos;
  return bare ? name : in_quotes(name);
}

}  // namespace

std::string to_toml(const Port& port) {
  return port_text(port, "");
}

std::string to_toml(const Config& config) {
  std::string text = fmt::format("cores = {}\nmemory = {}\nmax_connections = {}\n",
                                 list_text(config.cores, [](unsigned core) { return std::to_string(core); }),
                                 in_quotes(size_text(config.memory)), config.max_connections);
  if (config.packet_buffers) text += fmt::format("packet_buffers = {}\n", *config.packet_buffers);
  if (config.metrics) text += fmt::format("metrics = {}\n", in_quotes(to_string(*config.metrics)));
  if (config.control) text += fmt::format("control = {}\n", in_quotes(*config.control));
  text += fmt::format("tls_memory = {}\n", in_quotes(size_text(config.tls_memory)));
  if (config.ticket_keys) text += fmt::format("ticket_keys = {}\n", in_quotes(*config.ticket_keys));
  text += fmt::format("drain_notice = {}\ndrain_timeout = {}\n", in_quotes(duration_text(config.drain_notice)),
                      in_quotes(duration_text(config.drain_timeout)));
  if (config.idle_sleep != Duration{})
    text += fmt::format("idle_sleep = {}\n", in_quotes(duration_text(config.idle_sleep)));
  text += print_access_log_keys(config.access_log);
  text += fmt::format("eal = {}\n", list_text(config.eal, in_quotes));
  text += "\n[limits]\n" + print_limit_keys(config.limits);
  for (const Site& site : config.sites) text += "\n[[site]]\n" + print_site_keys(site);
  for (const Port& port : config.ports) {
    const std::string table = "ports." + key_text(port.name);
    text += fmt::format("\n[{}]\n{}", table, port_text(port, table + "."));
  }
  return text;
}

}  // namespace headway::config
