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

}  // namespace

SiteTable::SiteTable(std::span<const Site> sites, origin::FileService& files) {
  NameBuffer buffer{};
  for (const Site& site : sites) {
    const origin::RootId root = files.add_root(site.root);
    for (const std::string_view host : site.hosts) {
      if (host != "*") {
        named_.emplace(canonical(host.substr(host.starts_with('*') ? 1 : 0), buffer), root);
      } else if (!fallback_) {
        fallback_ = root;
      }
    }
  }
}

std::optional<origin::RootId> SiteTable::find_named(std::string_view host) const {
  NameBuffer buffer;
  const std::string_view name = canonical(host, buffer);
  if (name.starts_with('.')) return fallback_;
  for (std::size_t start = 0; start < name.size(); start = name.find('.', start + 1)) {
    if (const auto found = named_.find(name.substr(start)); found != named_.end()) return found->second;
  }
  return fallback_;
}

}  // namespace headway::http
