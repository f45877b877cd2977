// A request with what the cache makes of it. It is shared with the fetch that it causes, which may outlive its client.
#pragma once

#include <compare>
#include <memory>
#include <string>

#include "engine/cache/directives.hpp"
#include "engine/cache/key.hpp"
#include "engine/cache/policy.hpp"
#include "engine/origin/upstream.hpp"
#include "engine/proxy/downstream.hpp"

namespace headway::proxy {

// A URL as the store names it, on one site.
struct UrlKey {
  SiteId site{};
  std::string name;

  friend auto operator<=>(const UrlKey&, const UrlKey&) = default;
};

// A site's origins, which the upstream knows for as long as this lasts.
class Origins {
 public:
  Origins(origin::Upstream& upstream, const origin::UpstreamSettings& settings)
      : upstream_(upstream), id_(upstream.add_origins(settings)) {}
  Origins(const Origins&) = delete;
  Origins& operator=(const Origins&) = delete;
  ~Origins() { upstream_.remove_origins(id_); }

  [[nodiscard]] origin::OriginsId id() const { return id_; }

 private:
  origin::Upstream& upstream_;
  origin::OriginsId id_;
};

struct Inquiry {
  [[nodiscard]] cache::Fields fields() const { return request.fields.view(); }
  [[nodiscard]] cache::Resource resource() const {
    return {.secure = request.terms.secure, .authority = request.authority, .path = request.target};
  }
  [[nodiscard]] bool is_get() const { return request.method == "GET"; }
  [[nodiscard]] bool is_head() const { return request.method == "HEAD"; }
  [[nodiscard]] bool has_key() const { return !url.name.empty(); }

  Request request;
  cache::Policy policy;
  std::shared_ptr<const Origins> origins;
  cache::RequestDirectives directives;
  // These are empty unless it is a GET or a HEAD with no content, whose URL is short enough for a key.
  UrlKey url;
  std::string keyed_authority;
  std::string keyed_target;
};

}  // namespace headway::proxy
