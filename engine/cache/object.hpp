// What the store knows of one URL, as it lies in an entry. Immutable, so any thread may read it.
#pragma once

#include <cstdint>
#include <new>
#include <string_view>

#include "engine/cache/entry.hpp"
#include "engine/cache/http_date.hpp"

namespace headway::cache {

class Store;

enum class ObjectKind : std::uint8_t { content, directory, missing, forbidden };

// What an object is made from. Only `kind` matters unless it is content.
struct Description {
  ObjectKind kind = ObjectKind::content;
  std::uint64_t version = 0;  // differs whenever the body may, among all objects
  std::uint64_t size = 0;
  WallTime modified;
  std::string_view media_type;
  std::string_view etag;  // with its quotes
};

// The entry holds this, then the header fields as HTTP/1.1 sends them, the empty line, and the body if it fits. A body
// that does not is kept in entries of its own, which come and go one by one. The fields are so ordered that a 206 and
// a 304 each send a tail of them.
class Object {
 public:
  // Whether a body of `size` bytes goes into the entry called `name`.
  static bool fits_inline(std::string_view name, std::uint64_t size);

  struct Outcome {
    const Entry* entry;     // null if the store has no room yet
    std::size_t footprint;  // the room that it takes
  };
  // Needs the store's lock. `body` is all of it if that fits inline, and otherwise empty.
  static Outcome publish(Store& store, const Key& key, const Description& description, ByteView body, Instant at);

  static const Object& in(const Entry& entry) {
    return *std::launder(reinterpret_cast<const Object*>(entry.bytes().data()));
  }

  [[nodiscard]] ObjectKind kind() const { return kind_; }
  [[nodiscard]] std::uint64_t version() const { return version_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] WallTime modified() const { return modified_; }
  [[nodiscard]] std::string_view etag() const { return {reinterpret_cast<const char*>(text()) + etag_at_, etag_size_}; }

  // Each of these ends with the empty line.
  [[nodiscard]] ByteView fields() const { return fields_from(0); }
  [[nodiscard]] ByteView fields_without_length() const { return fields_from(after_length_); }
  [[nodiscard]] ByteView validator_fields() const { return fields_from(validators_at_); }

  [[nodiscard]] bool has_inline_body() const { return inline_body_; }
  [[nodiscard]] ByteView inline_body() const { return {text() + fields_size_, size_}; }
  [[nodiscard]] ByteView fields_and_inline_body() const { return {text(), fields_size_ + size_}; }

 private:
  [[nodiscard]] const std::uint8_t* text() const { return reinterpret_cast<const std::uint8_t*>(this + 1); }
  [[nodiscard]] ByteView fields_from(std::size_t start) const { return {text() + start, fields_size_ - start}; }

  std::uint64_t version_ = 0;
  std::uint64_t size_ = 0;
  WallTime modified_;
  std::uint16_t fields_size_ = 0;
  std::uint16_t after_length_ = 0;
  std::uint16_t validators_at_ = 0;
  std::uint16_t etag_at_ = 0;
  std::uint16_t etag_size_ = 0;
  ObjectKind kind_ = ObjectKind::content;
  bool inline_body_ = false;
};

// The key of the chunk that starts at byte `index * chunk_size` of a body. No object has an empty name.
constexpr Key chunk_key(std::uint64_t version, std::uint64_t index) {
  return {.space = version, .index = index};
}

}  // namespace headway::cache
