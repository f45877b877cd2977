#include "engine/config/changes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "engine/config/spelling.hpp"
#include "engine/tls/credentials.hpp"

namespace headway::config {
namespace {

// What a running edge can take on

void take_port(Port& port, const Port& wanted) {
  port.tcp.listen = wanted.tcp.listen;
  port.tcp.tls = wanted.tcp.tls;
  port.tcp.defaults = wanted.tcp.defaults;
  port.tcp.prefixes = wanted.tcp.prefixes;
  port.tcp.trial = wanted.tcp.trial;
}

void take_limits(Limits& limits, const Limits& wanted) {
  limits.tcp.reload(wanted.tcp);
  limits.tls.reload(wanted.tls);
  limits.http.reload(wanted.http);
  limits.http2.follow(limits.http);
}

Config merge(Config config, const Config& wanted) {
  config.sites = wanted.sites;
  config.ticket_keys = wanted.ticket_keys;
  config.access_log = wanted.access_log;
  config.drain_notice = wanted.drain_notice;
  config.drain_timeout = wanted.drain_timeout;
  if (wanted.credentials) config.credentials = tls::Credentials::succeed(config.credentials, wanted.credentials);
  take_limits(config.limits, wanted.limits);
  for (Port& port : config.ports) {
    const auto namesake = std::ranges::find(wanted.ports, port.name, &Port::name);
    if (namesake != wanted.ports.end()) take_port(port, *namesake);
  }
  config.faults = wanted.faults;
  config.warnings = wanted.warnings;
  return config;
}

// Comparing printed settings

// A file's settings by their full keys. Each table of a list has an entry of its own, with an empty value.
struct Listing {
  struct Entry {
    std::string value;
    std::string table;  // the one of a list that it belongs to, if any
  };

  void add(const std::string& key, const std::string& value, const std::string& table) {
    const auto [entry, is_new] = entries.try_emplace(key, value, table);
    if (is_new) order.push_back(key);
    if (!is_new) entry->second.value += ", " + value;
  }

  std::map<std::string, Entry> entries;
  std::vector<std::string> order;
};

// The tables of a list are named by their first value, such as a site's first host, so their order does not count.
std::string table_name(const std::string& list, const std::string& first_value) {
  const bool several = first_value.starts_with('[');
  return fmt::format("{}[{}]", list,
                     several ? first_value.substr(1, first_value.find_first_of(",]") - 1) : first_value);
}

// `text` is what to_toml() prints: a header or one whole setting on each line.
Listing listing_of(const std::string& text) {
  Listing listing;
  std::string list;
  std::string table;  // of that list; empty until its first value
  std::string scope;
  std::istringstream lines{text};
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("[[")) {
      list = line.substr(2, line.size() - 4);
      table.clear();
    } else if (line.starts_with('[' + list + '.')) {
      scope = table + line.substr(1 + list.size(), line.size() - list.size() - 2) + '.';
    } else if (line.starts_with('[')) {
      list = table = "";
      scope = line.substr(1, line.size() - 2) + '.';
    } else if (const std::size_t equals = line.find(" = "); equals != std::string::npos) {
      const std::string value = line.substr(equals + 3);
      if (!list.empty() && table.empty()) {
        table = table_name(list, value);
        scope = table + '.';
        listing.add(table, "", "");
      }
      listing.add(scope + line.substr(0, equals), value, table);
    }
  }
  return listing;
}

// A table that comes or goes is one change.
void compare_texts(const std::string& file, const std::string& old_text, const std::string& new_text,
                   std::vector<Change>& changes) {
  const Listing before = listing_of(old_text);
  const Listing after = listing_of(new_text);
  const auto has_table = [](const Listing& listing, const Listing::Entry& entry) {
    return entry.table.empty() || listing.entries.contains(entry.table);
  };
  for (const std::string& key : before.order) {
    const Listing::Entry& old = before.entries.at(key);
    if (!after.entries.contains(key) && has_table(after, old)) changes.push_back({file, key, old.value, std::nullopt});
  }
  for (const std::string& key : after.order) {
    const Listing::Entry& entry = after.entries.at(key);
    const auto old = before.entries.find(key);
    if (old == before.entries.end()) {
      if (has_table(before, entry)) changes.push_back({file, key, std::nullopt, entry.value});
    } else if (old->second.value != entry.value) {
      changes.push_back({file, key, old->second.value, entry.value});
    }
  }
}

std::string main_text(Config config) {
  config.ports.clear();
  return to_toml(config);
}

std::vector<Change> compare(const Config& before, const Config& after) {
  std::vector<Change> changes;
  compare_texts("headway.toml", main_text(before), main_text(after), changes);
  const auto file_of = [](const Port& port) { return fmt::format("ports/{}.toml", port.name); };
  for (const Port& port : before.ports) {
    if (std::ranges::count(after.ports, port.name, &Port::name) == 0) {
      changes.push_back({file_of(port), "device", in_quotes(port.device), std::nullopt});
    }
  }
  for (const Port& port : after.ports) {
    const auto old = std::ranges::find(before.ports, port.name, &Port::name);
    if (old == before.ports.end()) {
      changes.push_back({file_of(port), "device", std::nullopt, in_quotes(port.device)});
    } else {
      compare_texts(file_of(port), to_toml(*old), to_toml(port), changes);
    }
  }
  return changes;
}

// Comparing the files that settings name

// One that has expired while in use must not hold up every other change, its neighbours' renewals among them.
void compare_certificates(const Config& running, const Config& wanted, tls::WallTime now,
                          std::vector<Change>& changes) {
  const auto before = chains_of(running);
  for (const auto& [file, chain] : chains_of(wanted)) {
    const auto same = [offered = chain](const auto& old) { return *old.second == *offered; };
    const std::optional<std::string> fault = validity_fault(*chain, now);
    if (fault && std::ranges::none_of(before, same)) throw Error{fmt::format("{} {}", in_quotes(file), *fault)};
    const auto old = before.find(file);
    if (old != before.end() && !same(*old)) changes.push_back({file, "certificate", "", ""});
  }
}

void compare_secrets(const Config& running, const Config& wanted, std::vector<Change>& changes) {
  if (!running.credentials || !wanted.credentials || !wanted.ticket_keys) return;
  const bool same = running.credentials->ticket_keys().has_secrets_of(wanted.credentials->ticket_keys());
  if (!same && wanted.ticket_keys == running.ticket_keys)
    changes.push_back({*wanted.ticket_keys, "ticket_keys", "", ""});
}

void compare_authorities(const Config& running, const Config& wanted, std::vector<Change>& changes) {
  std::map<std::string, std::size_t> digests;
  for (const Site& site : running.sites) digests.emplace(site.upstream.ca_file, site.upstream.ca_digest);
  for (const Site& site : wanted.sites) {
    const auto old = digests.extract(site.upstream.ca_file);
    if (old && old.mapped() != site.upstream.ca_digest) changes.push_back({old.key(), "origin_ca", "", ""});
  }
}

}  // namespace

std::string to_string(const Change& change) {
  const std::string place = fmt::format("{}: {}", printable(change.file), change.key);
  if (!change.to) return place + (change.from->empty() ? ": removed" : ": " + *change.from + " removed");
  if (!change.from) return place + (change.to->empty() ? ": added" : ": " + *change.to + " added");
  return change.to->empty() ? place + ": new content" : fmt::format("{}: {} -> {}", place, *change.from, *change.to);
}

std::map<std::string, const tls::Chain*> chains_of(const Config& config) {
  std::map<std::string, const tls::Chain*> chains;
  for (const Site& site : config.sites) {
    const tls::CertifiedSite* certified = config.credentials ? config.credentials->site_with(site.hosts) : nullptr;
    if (certified == nullptr || certified->identities.size() != site.certificates.size()) continue;
    for (std::size_t i = 0; i < site.certificates.size(); ++i) {
      chains.emplace(site.certificates[i].certificate, &certified->identities[i]->chain);
    }
  }
  return chains;
}

bool listens_for_tls(const Config& config) {
  return std::ranges::any_of(config.ports, [](const Port& port) { return !port.tcp.tls.empty(); });
}

Succession succeed(const Config& running, const Config& wanted, std::chrono::sys_seconds now) {
  Succession next{.config = merge(running, wanted)};
  Changes& changes = next.changes;
  changes.applied = compare(running, next.config);
  compare_certificates(running, wanted, now, changes.applied);
  compare_secrets(running, wanted, changes.applied);
  compare_authorities(running, wanted, changes.applied);
  changes.need_restart = compare(next.config, wanted);

  changes.warnings = wanted.faults;
  changes.warnings.insert(changes.warnings.end(), wanted.warnings.begin(), wanted.warnings.end());
  if (!wanted.credentials && listens_for_tls(next.config)) {
    changes.warnings.emplace_back(
        "a port whose file has gone listens for TLS, with the old certificates, until a restart");
  }
  return next;
}

}  // namespace headway::config
