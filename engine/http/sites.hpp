// Which site a host belongs to. Each worker has a table of its own.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/host_table.hpp"
#include "engine/cache/fields.hpp"
#include "engine/cache/policy.hpp"
#include "engine/origin/file_service.hpp"
#include "engine/proxy/order.hpp"

namespace headway::http {

// A site that has origins, as the proxy service knows it.
struct Proxied {
  proxy::SiteId id{};
  cache::Policy policy;
};

struct Site {
  std::vector<std::string> hosts;  // "*", "example.com" or "*.example.com"
  std::string root;                // a folder, or a symbolic link to one; unused if the site is proxied
  std::optional<Proxied> proxied;
  cache::FieldList add_fields;
};

// What a request needs of its site.
struct Route {
  origin::RootId root{};
  std::optional<Proxied> proxied;
  std::string added_fields;  // as lines, each with its CRLF
};

// It matches names as HostTable does.
class SiteTable {
 public:
  SiteTable(std::span<const Site> sites, origin::FileService& files);
  SiteTable(const SiteTable&) = delete;
  SiteTable& operator=(const SiteTable&) = delete;
  ~SiteTable() = default;

  // Null if no site has that host.
  [[nodiscard]] const Route* find(std::string_view host) const { return hosts_.find(host); }
  // For a request that may be too malformed to have a host. It is then no site's, unless one site has every host.
  [[nodiscard]] std::string_view added_fields(std::string_view host) const;
  [[nodiscard]] bool any_proxied() const { return any_proxied_; }

 private:
  std::vector<Route> routes_;
  HostTable<Route> hosts_;
  bool any_proxied_ = false;
};

}  // namespace headway::http
