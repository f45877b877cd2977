#include "engine/config/layout.hpp"

#include "engine/config/limit_keys.hpp"
#include "engine/config/site.hpp"
#include "engine/config/tcp_keys.hpp"

namespace headway::config {

Words main_key_names() {
  return {"cores",   "memory",     "max_connections", "packet_buffers",   "control",       "eal",
          "metrics", "tls_memory", "ticket_keys",     "drain_notice",     "drain_timeout", "site",
          "limits",  "idle_sleep", "access_log",      "access_log_format"};
}

Words port_key_names() {
  return {"device", "addresses", "gateways", "routed", "mtu", "vlan", "tap", "tcp", "listen", "prefix"};
}

std::vector<Value::Elsewhere> main_file_layout() {
  return {
      {"at the top of the file, before the first table", main_key_names()},
      {"in the [limits] table", limit_key_names()},
      {"in a [[site]] table", site_key_names()},
      {"in a port file, ports/NAME.toml", port_key_names()},
      {"in the [tcp] table of a port file, ports/NAME.toml", tcp_key_names()},
      {"in a [[listen]] table of a port file, ports/NAME.toml", {"tls"}},
  };
}

std::vector<Value::Elsewhere> port_file_layout() {
  return {
      {"at the top of the file, before the first table", port_key_names()},
      {"in the [tcp] table or a [[prefix]] table", tcp_key_names()},
      {"in the [tcp] table, as [tcp.trial]", {"trial"}},
      {"in the [tcp.trial] table", {"share"}},
      {"in a [[listen]] table", {"port", "tls"}},
      {"in a [[prefix]] table", {"match"}},
      {"in headway.toml", main_key_names()},
      {"in the [limits] table of headway.toml", limit_key_names()},
      {"in a [[site]] table of headway.toml", site_key_names()},
  };
}

}  // namespace headway::config
