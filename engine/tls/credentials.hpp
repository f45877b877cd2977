// Every site's certificates, and the ticket keys: a snapshot that all workers share and none changes.
#pragma once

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

  [[nodiscard]] TicketKeys& ticket_keys() const { return *ticket_keys_; }

 private:
  std::vector<CertifiedSite> sites_;
  HostTable<CertifiedSite> table_;
  std::shared_ptr<TicketKeys> ticket_keys_;
};

}  // namespace headway::tls
