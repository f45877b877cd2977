#include "engine/cache/validation.hpp"

#include <limits>

namespace headway::cache {
namespace {

// For Last-Modified, which may be written in three ways.
bool same_date(std::string_view a, std::string_view b) {
  constexpr WallTime any_century{};
  const std::optional<WallTime> time = parse_http_date(a, any_century);
  return a == b || (time && time == parse_http_date(b, any_century));
}

bool same_modification(Fields update, Fields stored) {
  const auto modified = first_value(update, "last-modified");
  return !modified || same_date(*modified, first_value(stored, "last-modified").value_or(""));
}

// A server that compresses as it sends weakens the tag of its 200, and not that of its 304. nginx is one.
bool is_weakened(std::string_view etag, Fields stored) {
  const std::string_view stored_etag = first_value(stored, "etag").value_or("");
  return is_strong(etag) && !is_strong(stored_etag) && weak_match(etag, stored_etag);
}

// §3.2: the stored bytes depend on these, so a response that brings no bytes cannot change them.
bool describes_stored_bytes(std::string_view name) {
  return is_among(name, {"content-encoding", "content-range", "content-digest", "content-md5"});
}

// Takes the number before `mark`, and the mark, off the front.
std::optional<std::uint64_t> take_number_before(char mark, std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find(mark));
  text.remove_prefix(std::min(digits.size() + 1, text.size()));
  return parse_digits(digits);
}

}  // namespace

bool has_validator(Fields response) {
  return has_field(response, "etag") || has_field(response, "last-modified");
}

// A Connection field that named one of our preconditions would have it dropped on the way, which costs only a 200.
FieldList validation_request(Fields request, Fields stored) {
  FieldList fields;
  for (const auto& [name, value] : request) {
    if (!is_among(name, {"if-none-match", "if-modified-since", "range", "if-range"})) fields.add(name, value);
  }
  if (const auto etag = first_value(stored, "etag")) fields.add("If-None-Match", *etag);
  if (const auto modified = first_value(stored, "last-modified")) fields.add("If-Modified-Since", *modified);
  return fields;
}

// Many a 304 repeats no validator. It can only be about the one response whose validators were sent (§4.3.3). Any
// one of its strong validators will do, and a date may be that one.
bool confirms(Fields not_modified, Fields stored) {
  const auto etag = first_value(not_modified, "etag");
  if (!etag) return same_modification(not_modified, stored);
  if (is_weakened(*etag, stored)) {
    return representation_of(not_modified, 0, {}).has_strong_date() && same_modification(not_modified, stored);
  }
  const std::string_view stored_etag = first_value(stored, "etag").value_or("");
  return is_strong(*etag) ? strong_match(*etag, stored_etag) : weak_match(*etag, stored_etag);
}

bool head_confirms(Fields head, Fields stored, std::uint64_t size) {
  const auto etag = first_value(head, "etag");
  const auto length = first_value(head, "content-length");
  return (!etag || etag == first_value(stored, "etag")) && same_modification(head, stored) &&
         (!length || parse_digits(*length) == size);
}

bool describes_one_message(std::string_view name, const ResponseHead& response) {
  return is_hop_by_hop(name, response.fields) || same_name(name, "content-length") ||
         (response.status == 206 && same_name(name, "content-range"));
}

FieldList updated_fields(Fields stored, const ResponseHead& update, WallTime received) {
  FieldList news;
  for (const auto& [name, value] : update.fields) {
    if (describes_one_message(name, update) || (update.status != 206 && describes_stored_bytes(name))) continue;
    if (same_name(name, "etag") && is_weakened(value, stored)) continue;  // the strong tag is that of other bytes
    news.add(name, value);
  }
  if (!has_field(news.view(), "date")) news.add("Date", HttpDate{received}.text());  // RFC 9110 §6.6.1

  FieldList fields;
  for (const auto& [name, value] : stored) {
    if (!has_field(news.view(), name)) fields.add(name, value);
  }
  for (const auto& [name, value] : news.view()) fields.add(name, value);
  return fields;
}

// A date will do only where there is no entity tag at all.
std::optional<std::string_view> strong_validator(Fields response, WallTime now) {
  const Representation representation = representation_of(response, 0, now);
  if (is_strong(representation.etag)) return representation.etag;
  if (!representation.etag.empty() || !representation.has_strong_date()) return std::nullopt;
  return first_value(response, "last-modified");
}

bool may_combine(Fields response, Fields other, WallTime now) {
  const auto validator = strong_validator(response, now);
  return validator && validator == strong_validator(other, now);
}

std::optional<ContentRange> content_range(Fields response) {
  constexpr std::string_view unit = "bytes ";
  const auto is_content_range = [](const Field& field) { return same_name(field.name, "content-range"); };
  std::string_view text = first_value(response, "content-range").value_or("");
  if (std::ranges::count_if(response, is_content_range) != 1 || !same_name(text.substr(0, unit.size()), unit)) {
    return std::nullopt;
  }
  text.remove_prefix(unit.size());
  const auto first = take_number_before('-', text);
  const auto last = take_number_before('/', text);
  const auto size = parse_digits(text);
  if (!first || !last || !size || *last < *first || *size <= *last) return std::nullopt;
  if (*size > std::numeric_limits<std::int64_t>::max()) return std::nullopt;
  return ContentRange{.range = {*first, *last + 1}, .size = *size};
}

}  // namespace headway::cache
