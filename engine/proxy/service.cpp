#include "engine/proxy/service.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <unordered_map>
#include <utility>
#include <vector>

#include "engine/origin/service_loop.hpp"
#include "engine/proxy/desk.hpp"
#include "engine/proxy/purger.hpp"
#include "engine/proxy/visit.hpp"

namespace headway::proxy {
namespace {

// Each collection costs every worker a cache miss, so they are spaced out unless room is wanted.
constexpr Duration collection_interval = std::chrono::milliseconds{1};

}  // namespace

// Pieces count against the context's buffers, and visits read from flights: hence the order of the members.
struct ProxyService::Parts final : Desk::Handler {
  using SiteKey = std::pair<SiteId, Revision>;
  struct KnownSite {
    Site settings;
    std::shared_ptr<const Origins> origins;
  };

  Parts(cache::Store& store, std::unique_ptr<origin::Upstream> origins)
      : upstream(std::move(origins)),
        context{.shelf = Shelf{store}, .upstream = *upstream, .edge = origin::EdgeId{cache::random_seed()}},
        desk(store) {}

  void on_request(Downstream& downstream) override {
    visits.try_emplace(&downstream, context, flights, downstream, inquiry_for(downstream.request()));
  }
  void on_progress(Downstream& downstream) override { visits.at(&downstream).on_progress(); }
  void on_hang_up(Downstream& downstream) override { visits.erase(&downstream); }

  std::shared_ptr<const Inquiry> inquiry_for(const Request& request);
  void announce(SiteKey which, std::optional<Site> site);
  void take_site_news();
  const KnownSite& site_of(const Terms& terms);
  [[nodiscard]] const KnownSite* latest_of(SiteId id) const;
  void exchange_with_other_threads();

  std::unique_ptr<origin::Upstream> upstream;
  Context context;
  Desk desk;
  Flights flights{context};
  Purger purger{context, flights};
  std::unordered_map<const Downstream*, Visit> visits;
  std::map<SiteKey, KnownSite, std::greater<>> sites;  // the latest first
  KnownSite no_site;
  cache::KeyBuilder key;
  Instant next_collection;

  std::atomic<bool> has_site_news{false};
  std::mutex mutex;  // for what follows
  std::condition_variable_any site_added;
  std::uint32_t sites_added = 0;
  std::uint32_t revisions_added = 0;
  std::vector<std::pair<SiteKey, std::optional<Site>>> site_news;  // with nothing for one that is removed
  std::vector<std::pair<Purge, std::promise<std::uint64_t>>> new_purges;
  ProxyStats stats{.buffers = {.capacity = plentiful_buffers}};
};

// Needs the lock.
void ProxyService::Parts::announce(SiteKey which, std::optional<Site> site) {
  site_news.emplace_back(which, std::move(site));
  has_site_news = true;
}

// Needs the lock. Origins that are as they were keep the record of which have failed.
void ProxyService::Parts::take_site_news() {
  for (auto& [which, site] : std::exchange(site_news, {})) {
    if (!site) {
      sites.erase(which);
      continue;
    }
    const KnownSite* latest = latest_of(which.first);
    auto origins = latest != nullptr && latest->settings.upstream == site->upstream
                       ? latest->origins
                       : std::make_shared<const Origins>(*upstream, site->upstream);
    sites.emplace(which, KnownSite{.settings = std::move(*site), .origins = std::move(origins)});
  }
  has_site_news = false;
}

// An order that nobody waits for can outlast its site.
const ProxyService::Parts::KnownSite& ProxyService::Parts::site_of(const Terms& terms) {
  if (const auto known = sites.find({terms.site, terms.revision}); known != sites.end()) return known->second;
  if (!no_site.origins) no_site.origins = std::make_shared<Origins>(*upstream, no_site.settings.upstream);
  return no_site;
}

const ProxyService::Parts::KnownSite* ProxyService::Parts::latest_of(SiteId id) const {
  const auto latest = sites.lower_bound({id, Revision{UINT32_MAX}});
  return latest != sites.end() && latest->first.first == id ? &latest->second : nullptr;
}

std::shared_ptr<const Inquiry> ProxyService::Parts::inquiry_for(const Request& request) {
  const auto index = static_cast<std::uint32_t>(request.terms.site);
  if (has_site_news) {
    const std::scoped_lock lock{mutex};
    take_site_news();
  }
  const KnownSite& site = site_of(request.terms);
  const cache::Policy& policy = site.settings.policy;
  auto inquiry =
      std::make_shared<Inquiry>(request, policy, site.origins, cache::request_directives(request.fields.view()));
  if (request.terms.purpose == Purpose::refresh) inquiry->request.method = "GET";
  inquiry->url.site = request.terms.site;
  const bool may_use_store = (inquiry->is_get() || inquiry->is_head()) && !request.terms.has_content;
  if (may_use_store && key.assign(index, inquiry->resource(), policy)) {
    inquiry->url.name = key.url().name;
    inquiry->keyed_authority = key.authority();
    inquiry->keyed_target = key.target();
  }
  return inquiry;
}

void ProxyService::Parts::exchange_with_other_threads() {
  const std::scoped_lock lock{mutex};
  if (has_site_news) take_site_news();
  for (auto& [purge, count] : new_purges) {
    const KnownSite* site = latest_of(purge.site);
    purger.add(purge, site != nullptr ? site->settings.policy : cache::Policy{}, std::move(count));
  }
  new_purges.clear();
  stats.counters = context.counters;
  stats.counters.add(ProxyEvent::ring_full, desk.ring_full_count());
  stats.requests = visits.size();
  stats.fetches = flights.size();
  stats.buffers.used = context.buffered;
}

ProxyService::ProxyService(cache::Store& store, std::unique_ptr<origin::Upstream> upstream)
    : parts_(std::make_unique<Parts>(store, std::move(upstream))) {}

ProxyService::~ProxyService() = default;

SiteId ProxyService::add_site(Site site) {
  const std::scoped_lock lock{parts_->mutex};
  const SiteId id{parts_->sites_added++};
  parts_->announce({id, Revision{}}, std::move(site));
  parts_->site_added.notify_one();
  return id;
}

Revision ProxyService::revise_site(SiteId id, Site site) {
  const std::scoped_lock lock{parts_->mutex};
  const Revision revision{++parts_->revisions_added};
  parts_->announce({id, revision}, std::move(site));
  return revision;
}

void ProxyService::remove_revision(SiteId id, Revision revision) {
  const std::scoped_lock lock{parts_->mutex};
  parts_->announce({id, revision}, std::nullopt);
}

Client ProxyService::client(std::size_t worker) const {
  return parts_->desk.client(worker);
}

ProxyStats ProxyService::stats() const {
  const std::scoped_lock lock{parts_->mutex};
  return parts_->stats;
}

std::future<std::uint64_t> ProxyService::purge(Purge purge) {
  const std::scoped_lock lock{parts_->mutex};
  if (static_cast<std::uint32_t>(purge.site) >= parts_->sites_added) throw std::out_of_range("no such site");
  return parts_->new_purges.emplace_back(std::move(purge), std::promise<std::uint64_t>{}).second.get_future();
}

void ProxyService::run(const std::stop_token& stop, const std::function<Instant()>& clock) {
  std::unique_lock lock{parts_->mutex};
  parts_->site_added.wait(lock, stop, [this] { return parts_->sites_added > 0; });
  lock.unlock();

  const auto date = [] { return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()); };
  origin::run_service(
      stop, [&] { return step(clock(), date()); }, [&](Duration time) { parts_->upstream->wait(time); });
}

origin::Ledger& ProxyService::ledger() const {
  return parts_->upstream->ledger();
}

// The workers get their pieces last, so a client that has had a response finds it in the store when it asks again.
bool ProxyService::step(Instant now, cache::WallTime date) {
  Context& context = parts_->context;
  context.now = now;
  context.date = date;
  if (std::exchange(context.wants_room, false) || now >= parts_->next_collection) {
    context.shelf.collect();
    parts_->next_collection = now + collection_interval;
  }

  bool busy = parts_->purger.step();
  busy = parts_->desk.receive(*parts_) || busy;
  busy = context.agenda.run(now) || busy;
  busy = parts_->upstream->step(now) || busy;
  busy = context.agenda.run(now) || busy;
  parts_->exchange_with_other_threads();
  parts_->desk.flush();
  return busy;
}

}  // namespace headway::proxy
