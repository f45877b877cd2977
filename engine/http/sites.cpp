#include "engine/http/sites.hpp"

namespace headway::http {
namespace {

Route route_to(const Site& site, origin::FileService& files) {
  Route route{.root = site.proxied ? origin::RootId{} : files.add_root(site.root), .proxied = site.proxied};
  for (const auto& [name, value] : site.add_fields.view()) {
    route.added_fields.append(name).append(": ").append(value).append("\r\n");
  }
  return route;
}

}  // namespace

SiteTable::SiteTable(std::span<const Site> sites, origin::FileService& files) {
  routes_.reserve(sites.size());
  for (const Site& site : sites) {
    const Route* route = &routes_.emplace_back(route_to(site, files));
    any_proxied_ = any_proxied_ || site.proxied;
    for (const std::string_view host : site.hosts) hosts_.add(host, route);
  }
}

std::string_view SiteTable::added_fields(std::string_view host) const {
  const Route* route = host.empty() && hosts_.has_names() ? nullptr : find(host);
  return route != nullptr ? route->added_fields : std::string_view{};
}

}  // namespace headway::http
