// Answers what the workers cannot from the store: it asks the origins, and stores what it may. It has its own thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <future>
#include <memory>
#include <stop_token>
#include <string>

#include "engine/cache/http_date.hpp"
#include "engine/cache/store.hpp"
#include "engine/origin/upstream.hpp"
#include "engine/proxy/client.hpp"
#include "engine/proxy/order.hpp"
#include "engine/proxy/site.hpp"
#include "engine/proxy/stats.hpp"

namespace headway::proxy {

// What is to leave the cache, with all of its variants and under both schemes.
struct Purge {
  enum class Scope : std::uint8_t { url, prefix, site };

  SiteId site{};
  Scope scope = Scope::url;
  // As a request would give them. Scope::site needs neither.
  std::string authority;
  std::string target;
};

// It must outlive the workers and the ports, which hold its pieces. Its thread must have stopped before the workers go.
class ProxyService {
 public:
  explicit ProxyService(cache::Store& store, std::unique_ptr<origin::Upstream> upstream = origin::make_curl_upstream());
  ProxyService(const ProxyService&) = delete;
  ProxyService& operator=(const ProxyService&) = delete;
  ~ProxyService();

  // These six are for any thread.
  // Ids count from zero, and none is used again. Each has its own responses in the store.
  SiteId add_site(Site site);
  // Adds settings beside those that the site has, for the orders that name them. All share the site's responses, so
  // their keys must mean the same.
  [[nodiscard]] Revision revise_site(SiteId id, Site site);
  // What is under way goes on. An order that names it later finds no origin.
  void remove_revision(SiteId id, Revision revision);
  // Once for each worker.
  [[nodiscard]] Client client(std::size_t worker) const;
  // As of the end of the last step.
  [[nodiscard]] ProxyStats stats() const;
  [[nodiscard]] origin::Ledger& ledger() const;
  // The service's thread does it, between its other work, and gives the number of responses that went. By then, nothing
  // that was asked of an origin before the call can be stored.
  [[nodiscard]] std::future<std::uint64_t> purge(Purge purge);

  // The body of the service thread. It sleeps for as long as there is no site. `clock` is the workers'.
  void run(const std::stop_token& stop, const std::function<Instant()>& clock);
  // Does a bounded amount of work, and says whether it got anywhere.
  bool step(Instant now, cache::WallTime date);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace headway::proxy
