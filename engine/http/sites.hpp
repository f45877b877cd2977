// Which site a host belongs to. Each worker has a table of its own, which the control thread makes and destroys.
#pragma once

#include <atomic>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/host_table.hpp"
#include "engine/base/list.hpp"
#include "engine/cache/fields.hpp"
#include "engine/http/route.hpp"
#include "engine/origin/file_service.hpp"

namespace headway::http {

struct Site {
  std::vector<std::string> hosts;  // "*", "example.com" or "*.example.com"
  std::string root;                // a folder, or a symbolic link to one; unused if the site is proxied
  std::optional<Proxied> proxied;
  cache::FieldList add_fields;

  friend bool operator==(const Site&, const Site&) = default;
};

// Tags the list of tables that a reload has replaced.
struct Retired {};

// It matches names as HostTable does. It has cache lines of its own, since responses write its pin.
class alignas(cache_line) SiteTable : public ListHook<Retired> {
 public:
  // `files` must outlive it.
  SiteTable(std::span<const Site> sites, origin::FileService& files);
  SiteTable(const SiteTable&) = delete;
  SiteTable& operator=(const SiteTable&) = delete;
  ~SiteTable();

  // Null if no site has that host.
  [[nodiscard]] const Route* find(std::string_view host) const { return hosts_.find(host); }
  // For a request that may be too malformed to have a host. It is then no site's, unless one site has every host.
  [[nodiscard]] const Route* find_for_refusal(std::string_view host) const {
    return host.empty() && hosts_.has_names() ? nullptr : find(host);
  }
  [[nodiscard]] bool any_proxied() const { return any_proxied_; }

  // Whether any response still has one of its routes.
  [[nodiscard]] bool held() const { return pin_.held(); }
  // The last that the worker does with it.
  void give_back() { unused_.store(true, std::memory_order_release); }
  // For any thread.
  [[nodiscard]] bool unused() const { return unused_.load(std::memory_order_acquire); }

 private:
  origin::FileService& files_;
  std::vector<Route> routes_;
  HostTable<Route> hosts_;
  bool any_proxied_ = false;
  Pin pin_;
  std::atomic<bool> unused_{false};
};

}  // namespace headway::http
