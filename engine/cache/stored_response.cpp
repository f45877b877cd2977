#include "engine/cache/stored_response.hpp"

#include <algorithm>
#include <cassert>

#include "engine/cache/storing.hpp"

namespace headway::cache {
namespace {

constexpr std::string_view line_end = "\r\n";
constexpr std::string_view plain_status_line = "HTTP/1.1 200 OK\r\n";
constexpr std::size_t reason_at = plain_status_line.find("OK");

// The parts of the text, in their order.
enum class Section : std::uint8_t { upstream_status, length, other, validators };

// A 206 has its own Content-Range, and RFC 9110 §15.4.5 says what a 304 repeats.
Section section_of(std::string_view name) {
  if (same_name(name, "cache-status")) return Section::upstream_status;
  if (same_name(name, "content-range")) return Section::length;
  const bool in_304 = is_among(name, {"cache-control", "cdn-cache-control", "content-location", "date", "etag",
                                      "expires", "last-modified", "surrogate-control", "vary", "via"});
  return in_304 ? Section::validators : Section::other;
}

// A head too long for these offsets does not fit an entry either.
std::uint16_t offset_of(std::size_t size) {
  return static_cast<std::uint16_t>(size);
}

}  // namespace

Representation StoredResponse::representation() const {
  return {.size = size_,
          .etag = as_text({text() + etag_at_, etag_size_}),
          .modified = has_modified_ ? std::optional{modified_} : std::nullopt,
          .date = date_};
}

std::string_view StoredResponse::reason() const {
  return as_text(status_line()).substr(reason_at, status_line_size_ - reason_at - line_end.size());
}

FieldList StoredResponse::field_list() const {
  FieldList list;
  for (std::string_view rest = as_text(head_from(status_line_size_)); rest != line_end;) {
    const std::string_view line = rest.substr(0, rest.find(line_end));
    const std::string_view name = line.substr(0, line.find(':'));
    if (name != "Content-Length") list.add(name, trimmed(line.substr(name.size() + 1)));
    rest.remove_prefix(line.size() + line_end.size());
  }
  return list;
}

ResponseImage::ResponseImage(const ResponseHead& response, const Freshness& freshness, WallTime received,
                             std::uint64_t body_size, std::uint64_t version) {
  const FieldList fields = stored_fields(response, received);
  const Representation representation = representation_of(fields.view(), body_size, received);
  numbers_.status_ = response.status == 206 ? 200 : response.status;
  numbers_.size_ = body_size;
  numbers_.freshness_ = freshness;
  numbers_.version_ = version;
  numbers_.has_modified_ = representation.modified.has_value();
  numbers_.modified_ = representation.modified.value_or(WallTime{});
  numbers_.date_ = representation.date;
  numbers_.etag_size_ = offset_of(representation.etag.size());

  const auto add = [&](Section section) {
    for (const auto& [name, value] : fields.view()) {
      if (section_of(name) != section) continue;
      head_.append(name).append(": ");
      if (value.data() == representation.etag.data()) numbers_.etag_at_ = offset_of(head_.size());
      head_.append(value).append(line_end);
    }
    return offset_of(head_.size());
  };
  head_.append("HTTP/1.1 ").append(std::to_string(numbers_.status_)).append(" ");
  head_.append(response.status == 206 ? "OK" : response.reason).append(line_end);
  numbers_.status_line_size_ = offset_of(head_.size());
  numbers_.fields_at_ = add(Section::upstream_status);
  numbers_.plain_preamble_ = head_ == plain_status_line;
  // RFC 9110 §8.6: a 204 has no Content-Length.
  if (response.status != 204) head_.append("Content-Length: ").append(std::to_string(body_size)).append(line_end);
  numbers_.after_length_ = add(Section::length);
  numbers_.validators_at_ = add(Section::other);
  add(Section::validators);
  numbers_.head_size_ = offset_of(head_.append(line_end).size());
}

void ResponseImage::write(MutableBytes out, ByteView body) const {
  assert(out.size() == size(body) && (body.empty() || body.size() == numbers_.size_));
  auto* stored = new (out.data()) StoredResponse{numbers_};
  stored->inline_body_ = body.size() == numbers_.size_;
  std::ranges::copy(body, std::ranges::copy(as_octets(head_), out.data() + sizeof numbers_).out);
}

void VaryMarker::write(MutableBytes out, std::string_view names, std::uint64_t generation) {
  assert(out.size() == size(names) && generation != 0);
  auto* marker = new (out.data()) VaryMarker;
  marker->names_size_ = static_cast<std::uint32_t>(names.size());
  marker->generation_ = generation;
  std::ranges::copy(as_octets(names), out.data() + sizeof(VaryMarker));
}

}  // namespace headway::cache
