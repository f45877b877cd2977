#include "engine/proxy/service.hpp"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stdexcept>
#include <unordered_map>
#include <utility>
#include <vector>

#include "engine/proxy/desk.hpp"
#include "engine/proxy/purger.hpp"
#include "engine/proxy/visit.hpp"

namespace headway::proxy {
namespace {

// Workers make no system call, so they cannot wake this thread. The longest sleep is what a miss may wait.
constexpr Duration shortest_sleep = std::chrono::microseconds{20};
constexpr Duration longest_sleep = std::chrono::milliseconds{1};
// Each collection costs every worker a cache miss, so they are spaced out unless room is wanted.
constexpr Duration collection_interval = std::chrono::milliseconds{1};

}  // namespace

// Pieces count against the context's buffers, and visits read from flights: hence the order of the members.
struct ProxyService::Parts final : Desk::Handler {
  struct KnownSite {
    cache::Policy policy;
    origin::OriginsId origins;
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
  void exchange_with_other_threads();

  std::unique_ptr<origin::Upstream> upstream;
  Context context;
  Desk desk;
  Flights flights{context};
  Purger purger{context, flights};
  std::unordered_map<const Downstream*, Visit> visits;
  std::vector<KnownSite> sites;
  cache::KeyBuilder key;
  Instant next_collection;

  std::mutex mutex;  // for what follows
  std::condition_variable_any site_added;
  std::vector<Site> added_sites;
  std::vector<std::pair<Purge, std::promise<std::uint64_t>>> new_purges;
  ProxyStats stats{.buffers = {.capacity = plentiful_buffers}};
};

std::shared_ptr<const Inquiry> ProxyService::Parts::inquiry_for(const Request& request) {
  const auto index = static_cast<std::uint32_t>(request.terms.site);
  if (index >= sites.size()) exchange_with_other_threads();
  const KnownSite& site = sites.at(index);
  auto inquiry =
      std::make_shared<Inquiry>(request, site.policy, site.origins, cache::request_directives(request.fields.view()));
  if (request.terms.purpose == Purpose::refresh) inquiry->request.method = "GET";
  inquiry->url.site = request.terms.site;
  const bool may_use_store = (inquiry->is_get() || inquiry->is_head()) && !request.terms.has_content;
  if (may_use_store && key.assign(index, inquiry->resource(), site.policy)) {
    inquiry->url.name = key.url().name;
    inquiry->keyed_authority = key.authority();
    inquiry->keyed_target = key.target();
  }
  return inquiry;
}

void ProxyService::Parts::exchange_with_other_threads() {
  const std::scoped_lock lock{mutex};
  while (sites.size() < added_sites.size()) {
    const Site& site = added_sites[sites.size()];
    sites.push_back({.policy = site.policy, .origins = upstream->add_origins(site.upstream)});
  }
  for (auto& [purge, count] : new_purges) {
    purger.add(purge, sites.at(static_cast<std::size_t>(purge.site)).policy, std::move(count));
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
  parts_->added_sites.push_back(std::move(site));
  parts_->site_added.notify_one();
  return static_cast<SiteId>(parts_->added_sites.size() - 1);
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
  if (static_cast<std::size_t>(purge.site) >= parts_->added_sites.size()) throw std::out_of_range("no such site");
  return parts_->new_purges.emplace_back(std::move(purge), std::promise<std::uint64_t>{}).second.get_future();
}

void ProxyService::run(const std::stop_token& stop, const std::function<Instant()>& clock) {
  std::unique_lock lock{parts_->mutex};
  parts_->site_added.wait(lock, stop, [this] { return !parts_->added_sites.empty(); });
  lock.unlock();

  Duration sleep = shortest_sleep;
  while (!stop.stop_requested()) {
    if (step(clock(), std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()))) {
      sleep = shortest_sleep;
    } else {
      parts_->upstream->wait(sleep);
      sleep = std::min(sleep + sleep / 4, longest_sleep);
    }
  }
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
