#include "engine/edge/roster.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <utility>

namespace headway::edge {

// One revision of a site with origins, which the proxy service knows for as long as this lasts. It never changes, so a
// route leads only to the origins that it was made for.
class Roster::Enrolment {
 public:
  Enrolment(proxy::ProxyService& proxy, proxy::Site site)
      : proxy_(proxy), id_(proxy.add_site(site)), site_(std::move(site)) {}
  // With the cache of `earlier`.
  Enrolment(const Enrolment& earlier, proxy::Site site)
      : proxy_(earlier.proxy_), id_(earlier.id_), revision_(proxy_.revise_site(id_, site)), site_(std::move(site)) {}
  Enrolment(const Enrolment&) = delete;
  Enrolment& operator=(const Enrolment&) = delete;
  ~Enrolment() { proxy_.remove_revision(id_, revision_); }

  // Whether what it has stored is what `next` would fetch. The origins of one list stand in for each other, so one in
  // common vouches for the rest. Under another kind of key, a purge would miss what is stored already.
  [[nodiscard]] bool suits(const config::Site& next) const {
    const std::vector<std::string>& origins = site_.upstream.origins;
    return next.policy.query_in_key == site_.policy.query_in_key &&
           std::ranges::find_first_of(origins, next.upstream.origins) != origins.end();
  }

  [[nodiscard]] const proxy::Site& site() const { return site_; }
  [[nodiscard]] http::Proxied proxied() const { return {.id = id_, .policy = site_.policy, .revision = revision_}; }

 private:
  proxy::ProxyService& proxy_;
  proxy::SiteId id_;
  proxy::Revision revision_{};
  proxy::Site site_;
};

Roster::Roster(const std::vector<config::Site>& sites, origin::FileService& files, proxy::ProxyService& proxy)
    : files_(files), proxy_(proxy) {
  current_ = enrol(sites);
  routes_ = std::make_unique<http::SiteTable>(current_.sites, files_);
}

Roster::~Roster() = default;

// A cache has one heir at most: of the sites that it suits, the one that has most of its hosts.
Roster::Enrolments Roster::inherit(const std::vector<config::Site>& sites) const {
  std::map<std::string_view, std::size_t> old_sites;  // by their hosts
  for (std::size_t old = 0; old < current_.sites.size(); ++old) {
    for (const std::string& host : current_.sites[old].hosts) old_sites.emplace(host, old);
  }

  std::multimap<std::size_t, std::pair<std::size_t, std::size_t>, std::greater<>> claims;  // by hosts in common
  for (std::size_t heir = 0; heir < sites.size(); ++heir) {
    std::map<std::size_t, std::size_t> in_common;
    for (const std::string& host : sites[heir].hosts) {
      if (const auto old = old_sites.find(host); old != old_sites.end()) ++in_common[old->second];
    }
    for (const auto& [old, hosts] : in_common) claims.emplace(hosts, std::pair{heir, old});
  }

  Enrolments unclaimed = current_.enrolments;
  Enrolments inherited(sites.size());
  for (const auto& [hosts, claim] : claims) {
    const auto [heir, old] = claim;
    if (!inherited[heir] && unclaimed[old] && unclaimed[old]->suits(sites[heir])) inherited[heir].swap(unclaimed[old]);
  }
  return inherited;
}

Roster::Edition Roster::enrol(const std::vector<config::Site>& sites) {
  Edition edition{.enrolments = inherit(sites)};
  for (std::size_t i = 0; i < sites.size(); ++i) {
    const config::Site& settings = sites[i];
    http::Site& site = edition.sites.emplace_back(http::Site{.hosts = settings.hosts, .root = settings.root});
    for (const auto& [name, value] : settings.add_fields) site.add_fields.add(name, value);
    if (settings.upstream.origins.empty()) continue;

    const proxy::Site proxied{.policy = settings.policy, .upstream = settings.upstream};
    std::shared_ptr<Enrolment>& enrolment = edition.enrolments[i];
    if (!enrolment) enrolment = std::make_shared<Enrolment>(proxy_, proxied);
    if (enrolment->site() != proxied) enrolment = std::make_shared<Enrolment>(*enrolment, proxied);
    site.proxied = enrolment->proxied();
  }
  return edition;
}

// The new tables are made while the old ones last, so a root that is in both keeps its id and its content.
Roster::Tables Roster::replace(const std::vector<config::Site>& sites, std::size_t workers) {
  Edition next = enrol(sites);
  if (next.sites == current_.sites) return {};
  Tables tables(workers);
  for (auto& table : tables) table = std::make_unique<http::SiteTable>(next.sites, files_);
  auto routes = std::make_unique<http::SiteTable>(next.sites, files_);
  earlier_.push_back({.enrolments = current_.enrolments});
  current_ = std::move(next);
  routes_ = std::move(routes);
  return tables;
}

void Roster::keep_until_unused(Tables tables) {
  if (!tables.empty()) earlier_.back().tables = std::move(tables);
}

void Roster::tidy() {
  std::erase_if(earlier_, [](const Edition& edition) {
    return std::ranges::all_of(edition.tables, [](const auto& table) { return table->unused(); });
  });
}

}  // namespace headway::edge
