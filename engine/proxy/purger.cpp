#include "engine/proxy/purger.hpp"

#include <utility>

namespace headway::proxy {

void Purger::add(const Purge& purge, const cache::Policy& policy, std::promise<std::uint64_t> count) {
  jobs_.push_back({.urls = purge.scope == Purge::Scope::site
                               ? std::vector{UrlKey{.site = purge.site}}
                               : keys_of(purge.site, policy, purge.authority, purge.target),
                   .match = purge.scope == Purge::Scope::url ? Flights::Match::exact : Flights::Match::prefix,
                   .promise = std::move(count)});
}

// Nothing under a prefix is stored while the sweep lasts, or a 304 could move an old body to where it has already been.
void Purger::begin(Job& job) {
  for (const UrlKey& url : job.urls) {
    flights_.spoil(url, job.match);
    if (job.match == Flights::Match::exact) job.count += context_.shelf.erase(url);
  }
  if (job.match == Flights::Match::exact) return;
  flights_.bar(job.urls);
  job.place = 0;
}

bool Purger::step() {
  if (jobs_.empty()) return false;
  Job& job = jobs_.front();
  if (!job.place) begin(job);
  if (job.place) job.count += context_.shelf.erase_some(job.urls, job.place);
  if (job.place) return true;

  flights_.bar({});
  context_.counters.add(ProxyEvent::purged, job.count);
  job.promise.set_value(job.count);
  jobs_.pop_front();
  return true;
}

}  // namespace headway::proxy
