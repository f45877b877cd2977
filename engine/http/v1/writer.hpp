// Puts a response into HTTP/1.1's bytes (RFC 9112 §4), as slices of text that was built ahead. One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"
#include "engine/cache/http_date.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/response.hpp"
#include "engine/http/target.hpp"
#include "engine/http/v1/head.hpp"
#include "engine/proxy/piece.hpp"

namespace headway::http {

class Responder;

// A short text that returns to its pool when the last reference to it goes.
class PinnedText : public Pin {
 public:
  static constexpr std::size_t capacity = 224;

  // It starts with one reference, which is its maker's.
  PinnedText(Pool<PinnedText>& pool, std::string_view text);

  [[nodiscard]] Slice slice() { return {.bytes = {bytes_.data(), size_}, .pin = this}; }

 private:
  Pool<PinnedText>& pool_;
  std::size_t size_;
  std::array<std::uint8_t, capacity> bytes_;
};

// How the client is to tell where a body ends (RFC 9112 §6.3).
enum class Framing : std::uint8_t { length, chunked, close };

// What each call returns is valid until the next. Slices of content lie in the store's arena or in pieces; the short
// ones that start a response lie in ordinary memory.
class ResponseWriter {
 public:
  using Slices = std::span<const Slice>;

  ResponseWriter(Responder& responder, std::size_t connections);

  // The head, and the body too unless that is kept in chunks. Empty if the response needs text of its own, as a range
  // or a redirect does, and the pool cannot spare it.
  [[nodiscard]] Slices write(const Response& response, Persistence persistence, cache::WallTime date);

  [[nodiscard]] Slices write_interim(proxy::Piece& head);
  [[nodiscard]] Slices write_relayed(proxy::Piece& head, Slice added_fields, Framing framing, Persistence persistence);
  [[nodiscard]] Slices write_chunk(proxy::Piece& body);
  [[nodiscard]] Slices write_last_chunk();

  // Whether over half of the texts for ranges and redirects are held.
  [[nodiscard]] bool fields_scarce() const { return field_texts_.over_half_used(); }
  [[nodiscard]] PoolUse status_line_use() const { return status_texts_.use(); }
  [[nodiscard]] PoolUse hit_line_use() const { return hit_texts_.use(); }
  [[nodiscard]] PoolUse field_use() const { return field_texts_.use(); }

 private:
  // Each of these two texts ends with "Connection: close", for the responses that want it.
  // A status line and Date.
  struct StatusLine {
    PinnedText* text = nullptr;
    cache::WallTime date;
  };
  // A 200's status line, Age and Cache-Status, which all hits of one age and lifetime share.
  struct HitLine {
    PinnedText* text = nullptr;
    Hit hit;
  };

  static constexpr std::size_t max_slices = (max_location / PinnedText::capacity) + 7;  // a redirect has the most

  PinnedText* ready_start(const Response& response, cache::WallTime date);
  Slices write_by_parts(const Response& response, Persistence persistence, cache::WallTime date);

  void begin();
  [[nodiscard]] Slices written() const { return {slices_.data(), slice_count_}; }
  void add(Slice slice) { slices_[slice_count_++] = slice; }
  void add_if_any(Slice slice) {
    if (!slice.bytes.empty()) add(slice);
  }
  void add_lasting(std::string_view text);
  void add_shared(PinnedText& text, std::size_t start, Persistence persistence);
  bool add_copy(std::string_view text);

  void renew(StatusLine& line, Status status, cache::WallTime date);
  bool renew(HitLine& line, Hit hit);
  PinnedText& status_line(Status status, cache::WallTime date);
  HitLine& hit_line(Hit hit);
  void add_hit_start(const Response& response, Hit hit, Persistence persistence, cache::WallTime date);
  void add_age_by_digits(Hit hit, Persistence persistence);
  bool add_own_fields(const Response& response);
  template <typename Stored>
  void add_stored(const Response& response);

  Responder& responder_;
  cache::Reader& store_;
  Pool<PinnedText> status_texts_;
  Pool<PinnedText> hit_texts_;
  Pool<PinnedText> field_texts_;
  std::array<StatusLine, status_count> status_lines_;
  std::array<Slice, max_slices> slices_;
  std::size_t slice_count_ = 0;
  std::array<PinnedText*, max_slices> copies_{};  // held until the next response, by when the transport has its own
  std::size_t copy_count_ = 0;
  std::array<HitLine, 1024> hit_lines_;
};

}  // namespace headway::http
