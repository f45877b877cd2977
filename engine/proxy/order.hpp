// What a worker asks of the proxy service, whichever version of HTTP brought the request.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/cache/entry.hpp"
#include "engine/cache/fields.hpp"
#include "engine/wire/address.hpp"

namespace headway::proxy {

// A site that has origins. It names the site's part of the store, which outlasts changes to its settings.
enum class SiteId : std::uint32_t {};
// Which of a site's settings. Those that it was added with are zero.
enum class Revision : std::uint32_t {};

enum class Purpose : std::uint8_t {
  answer,   // the whole response, from wherever it is to be had
  refresh,  // nobody waits: the worker has served `object` stale (RFC 5861 §3)
  resume,   // the worker has begun to send `object` and lacks a chunk: it wants body pieces alone, and no head
};

// The part of an order that is not text.
struct Terms {
  Purpose purpose = Purpose::answer;
  SiteId site{};
  Revision revision{};
  wire::IpAddress client;
  bool secure = false;
  bool small_window = false;  // the response is one of many for its client, and may not get far ahead of it
  // Of the request's content. Absent if it has none, or if it has some whose end alone will tell.
  std::optional<std::uint64_t> content_length;
  bool has_content = false;  // some is to be uploaded
  // For `refresh` and `resume`. The channel pins it until the service's on_request() has returned, or longer.
  const cache::Entry* object = nullptr;
  // For `resume`: the bytes of the body from `first` up to, and not including, `end`.
  std::uint64_t first = 0;
  std::uint64_t end = 0;
};

struct Order {
  Terms terms;
  std::string_view method;
  std::string_view authority;  // as the client gave it, with any port; empty if it gave none
  std::string_view target;     // the path and query as they came, or "*"
  std::string_view version;    // "1.0", "1.1" or "2", for Via
  cache::Fields fields;        // all that came, hop-by-hop ones too
};

}  // namespace headway::proxy
