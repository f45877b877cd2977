// What a reload makes of a new configuration. Pure functions.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/config/config.hpp"
#include "engine/tls/certificate.hpp"

namespace headway::config {

// One setting, one table, or what one file of certificates or secrets holds.
struct Change {
  std::string file;  // "headway.toml", "ports/NAME.toml", or the absolute path of a file that a setting names
  std::string key;   // such as `memory`, `tcp.pacing`, `listen[443]` or `site["example.com"].root`
  // Values are as TOML spells them. Each is absent if there is no such setting, and empty for what is not shown.
  std::optional<std::string> from;
  std::optional<std::string> to;

  friend bool operator==(const Change&, const Change&) = default;
};

// As "FILE: KEY: FROM -> TO".
std::string to_string(const Change& change);

struct Changes {
  std::vector<Change> applied;
  std::vector<Change> need_restart;  // for these the old values stay in force
  std::vector<std::string> warnings;
};

struct Succession {
  Config config;  // to be in force
  Changes changes;
};

// Only the settings that it knows a running edge to obey are taken from `wanted`. Any other that to_toml() prints
// differently needs a restart. The result keeps the running credentials if `wanted` has none, for the connections that
// are open. Throws Error if `wanted` brings in a certificate that clients would refuse `now`.
Succession succeed(const Config& running, const Config& wanted, std::chrono::sys_seconds now);

[[nodiscard]] bool listens_for_tls(const Config& config);
// The certificates that the sites use, by their files.
std::map<std::string, const tls::Chain*> chains_of(const Config& config);

}  // namespace headway::config
