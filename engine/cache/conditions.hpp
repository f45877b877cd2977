// Preconditions and ranges (RFC 9110 §13 and §14). Pure functions that allocate nothing: any thread may call them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/cache/fields.hpp"
#include "engine/cache/http_date.hpp"

namespace headway::cache {

// From `first` up to, and not including, `end`.
struct ByteRange {
  std::uint64_t first = 0;
  std::uint64_t end = 0;

  [[nodiscard]] constexpr std::uint64_t size() const { return end - first; }

  friend bool operator==(const ByteRange&, const ByteRange&) = default;
};

// RFC 9110 §8.8.3.2. An empty tag stands for none, and matches nothing.
constexpr bool is_strong(std::string_view etag) {
  return etag.size() >= 2 && etag.starts_with('"') && etag.ends_with('"');
}

constexpr bool strong_match(std::string_view a, std::string_view b) {
  return is_strong(a) && a == b;
}

constexpr bool weak_match(std::string_view a, std::string_view b) {
  return !a.empty() && !b.empty() && a.substr(a.starts_with("W/") ? 2 : 0) == b.substr(b.starts_with("W/") ? 2 : 0);
}

struct Representation {
  // RFC 9110 §8.8.2.2: a date is no strong validator while the content could still change within its second.
  [[nodiscard]] bool has_strong_date() const { return modified && *modified < date; }

  std::uint64_t size = 0;
  std::string_view etag;  // as it is sent, or empty
  std::optional<WallTime> modified;
  WallTime date;  // when all this was so: a response's Date, or now for a file
};

// That of a 200 or 206 with these fields, whose whole body has `size` bytes. It points into them.
Representation representation_of(Fields response, std::uint64_t size, WallTime received);

// Each has the value of its status code.
enum class Answer : std::uint16_t {
  whole = 200,
  part = 206,
  not_modified = 304,
  precondition_failed = 412,
  unsatisfiable = 416,
};

struct Selection {
  Answer answer = Answer::whole;
  ByteRange range;  // empty for the last three
};

// RFC 9111 §4.3.2: If-Match and If-Unmodified-Since are for the origin server alone.
enum class Role : std::uint8_t { origin, cache };

// What a GET, or else a HEAD, gets of a representation that exists.
Selection select(Fields request, bool is_get, const Representation& representation, Role role, WallTime now);

}  // namespace headway::cache
