// Every site's certificates, and the ticket keys: a snapshot that all workers share and none changes.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "engine/base/host_table.hpp"
#include "engine/tls/certificate.hpp"
#include "engine/tls/ticket_keys.hpp"

namespace headway::tls {

struct CertifiedSite {
  std::vector<std::string> hosts;                           // "*", "example.com" or "*.example.com"
  std::vector<std::shared_ptr<const Identity>> identities;  // at least one, and at most one of each KeyType

  // A key goes with its certificate, so the chains tell.
  friend bool operator==(const CertifiedSite& a, const CertifiedSite& b) {
    const auto same = [](const auto& one, const auto& other) { return one->chain == other->chain; };
    return a.hosts == b.hosts && std::ranges::equal(a.identities, b.identities, same);
  }
};

class Credentials {
 public:
  // The ticket keys are apart so that they can outlive a snapshot.
  Credentials(std::vector<CertifiedSite> sites, std::shared_ptr<TicketKeys> ticket_keys)
      : sites_(std::move(sites)), ticket_keys_(std::move(ticket_keys)) {
    for (const CertifiedSite& site : sites_) {
      for (const std::string& host : site.hosts) table_.add(host, &site);
    }
  }
  Credentials(const Credentials&) = delete;
  Credentials& operator=(const Credentials&) = delete;
  ~Credentials() = default;

  // Null if no site has that name. A client that gives none, as when it dials an address, gets "*" or else the first.
  [[nodiscard]] const CertifiedSite* site_for(std::string_view name) const {
    const CertifiedSite* site = table_.find(name);
    return site == nullptr && name.empty() && !sites_.empty() ? &sites_.front() : site;
  }

  // The one with exactly these patterns, or null.
  [[nodiscard]] const CertifiedSite* site_with(const std::vector<std::string>& hosts) const {
    const CertifiedSite* site = table_.find(hosts.front());  // a wildcard matches itself
    return site != nullptr && site->hosts == hosts ? site : nullptr;
  }

  [[nodiscard]] TicketKeys& ticket_keys() const { return *ticket_keys_; }

  // What to use for `next` in place of `current`, which may be null. Tickets stay good unless their secrets have
  // changed, even if their keys are random. It is `current` itself if nothing has.
  static std::shared_ptr<const Credentials> succeed(std::shared_ptr<const Credentials> current,
                                                    std::shared_ptr<const Credentials> next) {
    if (!current || !current->ticket_keys_->has_secrets_of(*next->ticket_keys_)) return next;
    if (current->sites_ == next->sites_) return current;
    return std::make_shared<const Credentials>(next->sites_, current->ticket_keys_);
  }

 private:
  std::vector<CertifiedSite> sites_;
  HostTable<CertifiedSite> table_;
  std::shared_ptr<TicketKeys> ticket_keys_;
};

}  // namespace headway::tls
