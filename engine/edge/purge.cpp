#include "engine/edge/purge.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "engine/cache/key.hpp"
#include "engine/config/spelling.hpp"
#include "engine/edge/edge.hpp"

namespace headway::edge {
namespace {

using config::in_quotes;
using Scope = proxy::Purge::Scope;

proxy::SiteId id_of(const std::optional<http::Proxied>& proxied, std::string_view host) {
  if (proxied) return proxied->id;
  throw std::invalid_argument{fmt::format(
      "the site of {} serves files, which need no purge: a change on disk shows within a second", in_quotes(host))};
}

proxy::Purge by_url(const Edge& edge, Scope scope, std::string_view text) {
  const std::optional<cache::Url> url = cache::parse_url(text);
  if (!url) {
    throw std::invalid_argument{fmt::format("{} is not a URL; write it as http://example.com/path", in_quotes(text))};
  }
  const http::Route* route = edge.route_to(url->host());
  if (route == nullptr) {
    throw std::invalid_argument{fmt::format("no site serves {}; see the sites' hosts", in_quotes(url->host()))};
  }
  return {
      .site = id_of(route->proxied, url->host()), .scope = scope, .authority = url->authority, .target = url->target};
}

// Only by a name that it lists. Otherwise a slip of the finger would empty the site that takes every other host.
proxy::Purge by_site(const Edge& edge, std::string_view text) {
  const std::string host = config::folded(text);
  config::Words listed;
  for (const http::Site& site : edge.sites()) {
    if (std::ranges::count(site.hosts, host) > 0) return {.site = id_of(site.proxied, host), .scope = Scope::site};
    if (site.proxied) listed.insert(listed.end(), site.hosts.begin(), site.hosts.end());
  }
  throw std::invalid_argument{fmt::format("no site has {} in its hosts; {}", in_quotes(text),
                                          listed.empty() ? "none has an origin" : config::suggest(host, listed))};
}

proxy::Purge read_purge(const Edge& edge, std::string_view arguments) {
  const std::string_view scope = arguments.substr(0, arguments.find(' '));
  const std::string_view subject = arguments.substr(std::min(scope.size() + 1, arguments.size()));
  if (scope == "url") return by_url(edge, Scope::url, subject);
  if (scope == "prefix") return by_url(edge, Scope::prefix, subject);
  if (scope == "site") return by_site(edge, subject);
  throw std::invalid_argument{"purge takes url URL, prefix URL or site HOST"};
}

}  // namespace

std::string purge(Edge& edge, std::string_view arguments) {
  return fmt::format(R"({{"purged":{}}})", edge.proxy().purge(read_purge(edge, arguments)).get());
}

}  // namespace headway::edge
