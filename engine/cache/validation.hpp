// Asking an origin whether a stored response still holds (RFC 9111 §4.3), and for more of one (§3.4). Pure functions
// that allocate, so they are not for workers.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/cache/conditions.hpp"
#include "engine/cache/fields.hpp"
#include "engine/cache/http_date.hpp"

namespace headway::cache {

bool has_validator(Fields response);

// §4.3.1: the request's fields, with the stored response's validators in place of its own If-None-Match and
// If-Modified-Since, and with no Range or If-Range. The cache applies those four to the outcome, with select(). With no
// stored fields, this is the request that fills the cache on a miss.
FieldList validation_request(Fields request, Fields stored);

// §4.3.4: whether a 304, in answer to validation_request(), is about the stored response. If not, ask again without it.
bool confirms(Fields not_modified, Fields stored);

// §4.3.5: whether a 200 to HEAD updates the stored response, whose body has `size` bytes. If not, that is stale.
bool head_confirms(Fields head, Fields stored, std::uint64_t size);

// §3.1 and §3.2: whether a field tells how this response travelled, and so is neither stored nor updates what is.
bool describes_one_message(std::string_view name, const ResponseHead& response);

// §3.2: the stored fields, updated from a 304, a 206 or a response to HEAD. They keep what is for this client alone,
// such as Set-Cookie, so assess() them before they are stored.
FieldList updated_fields(Fields stored, const ResponseHead& update, WallTime received);

// RFC 9110 §13.1.5: the value of If-Range with which to ask for more of this response. Nothing if it has no strong
// validator, and then no two parts of it may be joined.
std::optional<std::string_view> strong_validator(Fields response, WallTime now);

// §3.4: whether the bodies of two responses are parts of the same bytes.
bool may_combine(Fields response, Fields other, WallTime now);

struct ContentRange {
  ByteRange range;
  std::uint64_t size = 0;  // of the whole
};

// RFC 9110 §14.4. Nothing unless there is one valid range of bytes, of a whole whose size is stated.
std::optional<ContentRange> content_range(Fields response);

}  // namespace headway::cache
