// What to answer, before any version of HTTP has put it into bytes. Valid until the worker's next request.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/cache/conditions.hpp"
#include "engine/cache/entry.hpp"
#include "engine/cache/stored_response.hpp"
#include "engine/http/events.hpp"
#include "engine/http/route.hpp"
#include "engine/http/status.hpp"

namespace headway::http {

using cache::ByteRange;

// What a stored response says of itself as it is sent (RFC 9111 §5.1, RFC 9211 §2.4).
struct Hit {
  cache::Seconds age{};
  cache::Seconds ttl{};

  friend bool operator==(const Hit&, const Hit&) = default;
};

struct Response {
  Status status = Status::ok;            // for a hit, `ok` stands for whichever status is stored
  bool with_body = true;                 // false for HEAD
  const cache::Entry* object = nullptr;  // the file or the stored response that the status is about, if any
  ByteRange range;                       // the part of its body to send
  std::optional<std::uint64_t> chunks;   // the body's version, if there is some to send and it is kept in chunks
  std::optional<Hit> hit;                // if `object` is a stored response
  std::string_view location;             // for a redirect
  const Route* route = nullptr;          // the site's, if it has one

  // The edge's own page, for the same request.
  [[nodiscard]] Response replaced_by(Status other) const {
    return {.status = other, .with_body = with_body, .route = route};
  }
};

// How much of the body is written with the head: the end of the last slice that ResponseWriter gives.
inline std::size_t body_at_hand(const Response& response) {
  if (!response.with_body || response.chunks || response.status == Status::not_modified) return 0;
  if (response.status == Status::ok || response.status == Status::partial_content) return response.range.size();
  const Page& page = page_of(response.status);
  return page.text.size() - page.fields_size;
}

inline std::uint16_t code_of(const Response& response) {
  if (response.object == nullptr || !response.hit || response.status != Status::ok) return code_of(response.status);
  return cache::StoredResponse::in(*response.object).status();
}

constexpr Event class_of(std::uint16_t code) {
  if (code < 300) return Event::responses_2xx;
  if (code < 400) return Event::responses_3xx;
  return code < 500 ? Event::responses_4xx : Event::responses_5xx;
}

constexpr Event class_of(Status status) {
  if (status < Status::moved_permanently) return Event::responses_2xx;
  if (status < Status::bad_request) return Event::responses_3xx;
  return status < Status::internal_error ? Event::responses_4xx : Event::responses_5xx;
}

inline Event class_of(const Response& response) {
  if (!response.hit || response.status != Status::ok) return class_of(response.status);
  return class_of(cache::StoredResponse::in(*response.object).status());
}

}  // namespace headway::http
