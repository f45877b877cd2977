// Puts a response into HTTP/1.1's bytes (RFC 9112 §4), as slices of text that was built ahead. One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"
#include "engine/cache/http_date.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/parser.hpp"
#include "engine/http/response.hpp"
#include "engine/http/target.hpp"

namespace headway::http {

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

class ResponseWriter {
 public:
  ResponseWriter(cache::Reader& store, std::size_t connections);

  void set_date(cache::WallTime date) { date_ = date; }
  [[nodiscard]] cache::WallTime date() const { return date_; }

  // The head, and the body too unless that is kept in chunks. Valid until the next call. Empty if the response needs
  // text of its own, as a range or a redirect does, and the pool has run out.
  [[nodiscard]] std::span<const Slice> write(const Response& response, Persistence persistence);

  [[nodiscard]] PoolUse status_line_use() const { return status_texts_.use(); }
  [[nodiscard]] PoolUse field_use() const { return field_texts_.use(); }

 private:
  // A status line and Date, followed by "Connection: close" for the responses that want it.
  struct StatusLine {
    PinnedText* text = nullptr;
    cache::WallTime date;
  };

  static constexpr std::size_t max_slices = (max_location / PinnedText::capacity) + 6;  // a redirect has the most

  void renew(StatusLine& line, Status status);
  void add(Slice slice) { slices_[slice_count_++] = slice; }
  void add_status_line(Status status, Persistence persistence);
  bool add_own_fields(const Response& response);
  bool add_copy(std::string_view text);
  void add_object(const Response& response);

  cache::Reader& store_;
  cache::WallTime date_;
  Pool<PinnedText> status_texts_;
  Pool<PinnedText> field_texts_;
  std::array<StatusLine, status_count> status_lines_;
  std::array<Slice, max_slices> slices_;
  std::size_t slice_count_ = 0;
  std::array<PinnedText*, max_slices> copies_{};  // held until the next response, by when the transport has its own
  std::size_t copy_count_ = 0;
};

}  // namespace headway::http
