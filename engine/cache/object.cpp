#include "engine/cache/object.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <string>

#include "engine/cache/store.hpp"

namespace headway::cache {
namespace {

constexpr std::size_t max_fields_size = 384;

std::uint16_t length_of(std::string_view text) {
  assert(text.size() <= max_fields_size);
  return static_cast<std::uint16_t>(text.size());
}

}  // namespace

bool Object::fits_inline(std::string_view name, std::uint64_t size) {
  return size <= chunk_size - footprint(name, sizeof(Object) + max_fields_size);
}

Object::Outcome Object::publish(Store& store, const Key& key, const Description& description, ByteView body,
                                Instant at) {
  Object object;
  object.kind_ = description.kind;
  object.version_ = description.version;
  object.size_ = description.size;
  object.modified_ = description.modified;
  object.inline_body_ = body.size() == description.size;

  std::string fields;
  if (description.kind == ObjectKind::content) {
    fields += fmt::format("Content-Length: {}\r\n", description.size);
    object.after_length_ = length_of(fields);
    fields += fmt::format("Content-Type: {}\r\nAccept-Ranges: bytes\r\n", description.media_type);
    object.validators_at_ = length_of(fields);
    fields += fmt::format("Last-Modified: {}\r\nETag: ", HttpDate{description.modified}.text());
    object.etag_at_ = length_of(fields);
    object.etag_size_ = length_of(description.etag);
    fields += fmt::format("{}\r\n\r\n", description.etag);
    object.fields_size_ = length_of(fields);
  }

  const std::size_t size = sizeof(Object) + fields.size() + body.size();
  const auto draft = store.draft(key, size);
  if (!draft) return {.entry = nullptr, .footprint = footprint(key.name, size)};
  new (draft->bytes.data()) Object{object};
  std::ranges::copy(body, std::ranges::copy(fields, draft->bytes.data() + sizeof(Object)).out);
  draft->entry->confirm(at);
  store.publish(*draft);
  return {.entry = draft->entry, .footprint = footprint(key.name, size)};
}

}  // namespace headway::cache
