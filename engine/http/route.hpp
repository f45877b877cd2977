// What a request needs of its site. One worker owns it.
#pragma once

#include <optional>
#include <string>

#include "engine/base/ascii.hpp"
#include "engine/base/slice.hpp"
#include "engine/cache/policy.hpp"
#include "engine/origin/ticket.hpp"
#include "engine/proxy/order.hpp"

namespace headway::http {

// A site that has origins, as the proxy service knows it.
struct Proxied {
  proxy::SiteId id{};
  cache::Policy policy;
  proxy::Revision revision{};

  friend bool operator==(const Proxied&, const Proxied&) = default;
};

// It lasts until the end of the worker's turn, and beyond that, through any reload, for as long as `pin` is held.
struct Route {
  origin::RootId root{};
  std::optional<Proxied> proxied;
  std::string added_fields;  // as lines, each with its CRLF
  Pin* pin = nullptr;
};

inline Slice added_fields_of(const Route* route) {
  return route != nullptr ? Slice{.bytes = as_octets(route->added_fields), .pin = route->pin} : Slice{};
}

// Keeps a route, which may be null, for a response in progress.
class RouteHold {
 public:
  explicit RouteHold(const Route* route) : pin_(route != nullptr ? route->pin : nullptr) {
    if (pin_ != nullptr) pin_->hold();
  }
  RouteHold(const RouteHold&) = delete;
  RouteHold& operator=(const RouteHold&) = delete;
  ~RouteHold() {
    if (pin_ != nullptr) pin_->release();
  }

 private:
  Pin* pin_;
};

}  // namespace headway::http
