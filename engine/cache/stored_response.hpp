// An origin's response, or the mark of a URL that varies, as it lies in an entry. Immutable, so any thread may read it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <string>
#include <string_view>

#include "engine/base/ascii.hpp"
#include "engine/cache/conditions.hpp"
#include "engine/cache/entry.hpp"
#include "engine/cache/fields.hpp"
#include "engine/cache/freshness.hpp"

namespace headway::cache {

// The first byte of each entry in a site's space.
enum class StoredKind : std::uint8_t { response, marker };

inline StoredKind kind_of(const Entry& entry) {
  return StoredKind{entry.bytes().front()};
}

// The entry holds this and then HTTP/1.1's text, so ordered that each kind of answer sends one tail of it:
//
//   status line | upstream Cache-Status | Content-Length | other fields | those of a 304 | empty line | body, if inline
//   preamble()                          fields()         |              validator_fields()
//                                                        fields_without_length()
//
// An answer is a status line, upstream_status(), our Age and Cache-Status, and one of the tails. The fields have a
// Date. A body that is not inline is kept under chunk_key(version(), index).
class StoredResponse {
 public:
  static const StoredResponse& in(const Entry& entry) {
    return *std::launder(reinterpret_cast<const StoredResponse*>(entry.bytes().data()));
  }

  [[nodiscard]] const Freshness& freshness() const { return freshness_; }
  [[nodiscard]] std::uint16_t status() const { return status_; }
  [[nodiscard]] std::uint64_t version() const { return version_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  // For select(), which applies only if the status is 200 (RFC 9111 §4.3.2).
  [[nodiscard]] Representation representation() const;

  // Whether the preamble is just "HTTP/1.1 200 OK\r\n".
  [[nodiscard]] bool has_plain_preamble() const { return plain_preamble_; }
  [[nodiscard]] ByteView preamble() const { return {text(), fields_at_}; }
  [[nodiscard]] ByteView status_line() const { return {text(), status_line_size_}; }
  // Whole field lines, and mostly none.
  [[nodiscard]] ByteView upstream_status() const { return preamble().subspan(status_line_size_); }

  // Each of these ends with the empty line.
  [[nodiscard]] ByteView fields() const { return head_from(fields_at_); }
  [[nodiscard]] ByteView fields_without_length() const { return head_from(after_length_); }
  [[nodiscard]] ByteView validator_fields() const { return head_from(validators_at_); }

  [[nodiscard]] bool has_inline_body() const { return inline_body_; }
  [[nodiscard]] ByteView inline_body() const { return {text() + head_size_, size_}; }
  [[nodiscard]] ByteView fields_and_inline_body() const { return {text() + fields_at_, fields().size() + size_}; }

  [[nodiscard]] std::string_view reason() const;
  // Its stored_fields() again. It allocates.
  [[nodiscard]] FieldList field_list() const;

 private:
  friend class ResponseImage;

  [[nodiscard]] const std::uint8_t* text() const { return reinterpret_cast<const std::uint8_t*>(this + 1); }
  [[nodiscard]] ByteView head_from(std::size_t start) const { return {text() + start, head_size_ - start}; }

  StoredKind kind_ = StoredKind::response;
  bool inline_body_ = false;
  bool plain_preamble_ = false;
  bool has_modified_ = false;
  std::uint16_t status_ = 0;
  std::uint16_t status_line_size_ = 0;
  std::uint16_t fields_at_ = 0;
  std::uint16_t after_length_ = 0;
  std::uint16_t validators_at_ = 0;
  std::uint16_t head_size_ = 0;
  std::uint16_t etag_at_ = 0;
  std::uint16_t etag_size_ = 0;
  std::uint64_t size_ = 0;
  Freshness freshness_;
  std::uint64_t version_ = 0;
  WallTime modified_;
  WallTime date_;
};

// A StoredResponse on its way into an entry. It allocates, so it is not for workers.
class ResponseImage {
 public:
  // Keeps the stored_fields() of `response`, and a 206 as a 200. `body_size` is that of the whole body. `version` must
  // differ whenever the body may, among all objects.
  ResponseImage(const ResponseHead& response, const Freshness& freshness, WallTime received, std::uint64_t body_size,
                std::uint64_t version);

  // Whether an entry called `name` can hold the head, as it can any of 32 KiB; and whether it can the body too.
  [[nodiscard]] bool fits(std::string_view name) const { return footprint(name, size({})) <= chunk_size; }
  [[nodiscard]] bool fits_inline(std::string_view name) const {
    return fits(name) && numbers_.size_ <= chunk_size - footprint(name, size({}));
  }

  // `body` is all of it, to be kept inline, or else empty. `out` is a draft's bytes, and has size(body) of them.
  [[nodiscard]] std::size_t size(ByteView body) const { return sizeof numbers_ + head_.size() + body.size(); }
  void write(MutableBytes out, ByteView body) const;

 private:
  StoredResponse numbers_;
  std::string head_;
};

// What a URL's own key holds if its responses vary. They are kept under KeyBuilder::variant(), so all are lost with it.
class VaryMarker {
 public:
  static const VaryMarker& in(const Entry& entry) {
    return *std::launder(reinterpret_cast<const VaryMarker*>(entry.bytes().data()));
  }

  // `names` are vary_names(). `generation` is not zero, and no marker of this URL has had it before.
  static std::size_t size(std::string_view names) { return sizeof(VaryMarker) + names.size(); }
  static void write(MutableBytes out, std::string_view names, std::uint64_t generation);

  [[nodiscard]] std::uint64_t generation() const { return generation_; }
  [[nodiscard]] std::string_view names() const { return {reinterpret_cast<const char*>(this + 1), names_size_}; }

 private:
  StoredKind kind_ = StoredKind::marker;
  std::uint32_t names_size_ = 0;
  std::uint64_t generation_ = 0;
};

}  // namespace headway::cache
