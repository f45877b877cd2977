#include "engine/http/sites.hpp"

namespace headway::http {
namespace {

Route route_to(const Site& site, origin::FileService& files, Pin& pin) {
  Route route{
      .root = site.proxied ? origin::RootId{} : files.add_root(site.root), .proxied = site.proxied, .pin = &pin};
  for (const auto& [name, value] : site.add_fields.view()) {
    route.added_fields.append(name).append(": ").append(value).append("\r\n");
  }
  return route;
}

}  // namespace

SiteTable::SiteTable(std::span<const Site> sites, origin::FileService& files) : files_(files) {
  routes_.reserve(sites.size());
  for (const Site& site : sites) {
    const Route* route = &routes_.emplace_back(route_to(site, files, pin_));
    any_proxied_ = any_proxied_ || site.proxied;
    for (const std::string_view host : site.hosts) hosts_.add(host, route);
  }
}

SiteTable::~SiteTable() {
  for (const Route& route : routes_) {
    if (!route.proxied) files_.remove_root(route.root);
  }
}

}  // namespace headway::http
