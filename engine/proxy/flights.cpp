#include "engine/proxy/flights.hpp"

#include <algorithm>
#include <utility>

#include "engine/cache/vary.hpp"

namespace headway::proxy {
namespace {

bool is_under(const UrlKey& url, const UrlKey& prefix) {
  return url.site == prefix.site && url.name.starts_with(prefix.name);
}

}  // namespace

std::vector<UrlKey> keys_of(SiteId site, const cache::Policy& policy, std::string_view authority,
                            std::string_view target) {
  std::vector<UrlKey> keys;
  cache::KeyBuilder key;
  for (const bool secure : {false, true}) {
    if (key.assign(static_cast<std::uint32_t>(site), {.secure = secure, .authority = authority, .path = target},
                   policy)) {
      keys.push_back({.site = site, .name = std::string{key.url().name}});
    }
  }
  return keys;
}

Fetch& Flights::start(Errand errand) {
  auto fetch = std::make_unique<Fetch>(context_, *this, std::move(errand), ++started_);
  const UrlKey& url = fetch->errand().inquiry->url;
  if (std::ranges::any_of(barred_, [&](const UrlKey& prefix) { return is_under(url, prefix); })) fetch->spoil();
  Key key{.url = url, .number = fetch->number()};
  return *fetches_.emplace(std::move(key), std::move(fetch)).first->second;
}

void Flights::remove(const Fetch& fetch) {
  fetches_.erase({.url = fetch.errand().inquiry->url, .number = fetch.number()});
}

template <typename Predicate>
Fetch* Flights::find(const UrlKey& url, Predicate wanted) const {
  for (auto at = fetches_.lower_bound({.url = url}); at != fetches_.end() && at->first.url == url; ++at) {
    if (wanted(*at->second)) return at->second.get();
  }
  return nullptr;
}

Fetch* Flights::to_follow(const Inquiry& inquiry) const {
  return find(inquiry.url, [&](const Fetch& fetch) {
    if (!fetch.takes_followers()) return false;
    const std::optional<Reply>& reply = fetch.reply();
    if (reply && !cache::is_hit(cache::judge(reply->response->freshness, inquiry.directives, context_.now)))
      return false;
    return cache::same_variant(reply ? reply->vary : fetch.errand().vary, fetch.errand().inquiry->fields(),
                               inquiry.fields());
  });
}

bool Flights::validates(const Inquiry& inquiry, const Response& stored) const {
  return nullptr != find(inquiry.url, [&](const Fetch& fetch) {
           const Errand& errand = fetch.errand();
           const bool pending = !fetch.failure() && (!fetch.reply() || fetch.is_storing());
           return pending && errand.kind == Errand::Kind::fill && errand.stored &&
                  errand.stored->version == stored.version;
         });
}

Fetch* Flights::bringing(const Inquiry& inquiry, const Response& response, std::uint64_t position) const {
  return find(inquiry.url, [&](const Fetch& fetch) {
    const bool failed = fetch.failure() || (fetch.reply() && !fetch.reply()->response);
    return !failed && !fetch.withholds_from(inquiry) && fetch.approaches(response, position);
  });
}

void Flights::spoil(const UrlKey& url, Match match) {
  for (auto at = fetches_.lower_bound({.url = url}); at != fetches_.end(); ++at) {
    if (!(match == Match::exact ? at->first.url == url : is_under(at->first.url, url))) break;
    at->second->spoil();
  }
}

}  // namespace headway::proxy
