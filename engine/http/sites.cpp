#include "engine/http/sites.hpp"

#include <algorithm>
#include <array>

#include "engine/base/ascii.hpp"

namespace headway::http {
namespace {

using NameBuffer = std::array<char, 255>;  // RFC 1035 §2.3.4

// Empty if it is too long to be a name.
std::string_view canonical(std::string_view host, NameBuffer& buffer) {
  if (host.ends_with('.')) host.remove_suffix(1);
  if (host.size() > buffer.size()) return {};
  return {buffer.data(), std::ranges::transform(host, buffer.data(), to_lower).out};
}

Route route_to(const Site& site, origin::FileService& files) {
  Route route{.root = site.proxied ? origin::RootId{} : files.add_root(site.root), .proxied = site.proxied};
  for (const auto& [name, value] : site.add_fields.view()) {
    route.added_fields.append(name).append(": ").append(value).append("\r\n");
  }
  return route;
}

}  // namespace

SiteTable::SiteTable(std::span<const Site> sites, origin::FileService& files) {
  NameBuffer buffer{};
  routes_.reserve(sites.size());
  for (const Site& site : sites) {
    const Route* route = &routes_.emplace_back(route_to(site, files));
    any_proxied_ = any_proxied_ || site.proxied;
    for (const std::string_view host : site.hosts) {
      if (host != "*") {
        named_.emplace(canonical(host.substr(host.starts_with('*') ? 1 : 0), buffer), route);
      } else if (fallback_ == nullptr) {
        fallback_ = route;
      }
    }
  }
}

std::string_view SiteTable::added_fields(std::string_view host) const {
  const Route* route = host.empty() && !named_.empty() ? nullptr : find(host);
  return route != nullptr ? route->added_fields : std::string_view{};
}

const Route* SiteTable::find_named(std::string_view host) const {
  NameBuffer buffer;
  const std::string_view name = canonical(host, buffer);
  if (name.starts_with('.')) return fallback_;
  for (std::size_t start = 0; start < name.size(); start = name.find('.', start + 1)) {
    if (const auto found = named_.find(name.substr(start)); found != named_.end()) return found->second;
  }
  return fallback_;
}

}  // namespace headway::http
