// A validated configuration, with every default filled in. Read at start-up; after that any thread may read it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "engine/cache/policy.hpp"
#include "engine/config/limits.hpp"
#include "engine/config/listen_address.hpp"
#include "engine/http/access/settings.hpp"
#include "engine/net/prefix.hpp"
#include "engine/origin/upstream_settings.hpp"
#include "engine/tcp/settings.hpp"
#include "engine/wire/address.hpp"

namespace headway::tls {
class Credentials;
}

namespace headway::config {

// For all of a site's, as HTTP/1.1 writes them.
inline constexpr std::size_t max_added_fields = 4096;

struct AddedField {
  std::string name;
  std::string value;
};

// Absolute paths.
struct CertificateFiles {
  std::string certificate;
  std::string key;
};

// A [[site]] table. It has either a root or origins.
struct Site {
  std::vector<std::string> hosts;  // "*", "example.com" or "*.example.com": in lower case, with no final dot
  std::string root;                // absolute, or empty
  origin::UpstreamSettings upstream;
  cache::Policy policy;
  std::vector<AddedField> add_fields;  // for every response, in order; a name may come more than once
  std::vector<CertificateFiles> certificates;
};

// One file in ports/.
struct Port {
  std::string name;    // the file's, without ".toml"
  std::string device;  // a full PCI address in lower case or a virtual device, then any ",key=value" arguments
  std::vector<net::Prefix> addresses;
  std::vector<wire::IpAddress> gateways;  // at most one for each family
  std::vector<wire::IpAddress> routed;    // served, but not on the link
  std::string tap;                        // the kernel's interface on this port, or empty
  std::uint16_t vlan = 0;                 // 0 on an untagged port
  tcp::PortSettings tcp;
};

struct Config {
  std::string dir;                              // absolute
  std::vector<unsigned> cores;                  // one worker on each
  std::uint64_t memory = 1ULL << 30U;           // bytes, for content
  std::vector<std::string> eal;                 // added to the EAL arguments that the edge derives
  std::uint32_t max_connections = 1U << 20U;    // for each worker
  std::optional<std::uint32_t> packet_buffers;  // for each worker; when absent, derived from the queues
  std::optional<ListenAddress> metrics;         // for /metrics and /health, which are off when it is absent
  std::optional<std::string> control;           // the control socket, absolute; when absent, derived from `dir`
  std::uint64_t tls_memory = 64ULL << 20U;      // bytes, for each worker's ciphertext
  std::optional<std::string> ticket_keys;       // a file, absolute; when absent, tickets have a random secret
  Duration drain_notice{};  // for which a draining edge serves as before, while its routes are withdrawn
  Duration drain_timeout = std::chrono::seconds{30};  // from then until it resets what is left
  Duration idle_sleep{};                              // the longest that an idle worker sleeps; zero if it never does
  http::access::Settings access_log;
  Limits limits;
  std::vector<Site> sites;
  std::vector<Port> ports;  // in order of name
  // What the certificate, key and ticket files hold. Null if no listener has TLS.
  std::shared_ptr<const tls::Credentials> credentials;
  // Faults that spoil one site and leave the others whole, each worded as an Error is. They fail a check, but they do
  // not keep an edge from starting.
  std::vector<std::string> faults;
  std::vector<std::string> warnings;  // what is probably a slip, but may be meant
};

// what() is one line: "FILE:LINE: cause and remedy".
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// These read files and touch no device. They throw Error.
Config load(const std::string& dir);
Port load_port(const std::string& file);

// Only the `control` setting, so that a running edge can be reached while the rest of its files are being edited.
std::optional<std::string> load_control(const std::string& dir);

// The effective settings as TOML. A port's text is itself a port file.
std::string to_toml(const Config& config);
std::string to_toml(const Port& port);

}  // namespace headway::config
