// Reads a request's chunked content (RFC 9112 §7.1), on llhttp. One worker owns it; it allocates nothing.
#pragma once

#include <llhttp.h>

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/http/v1/parser.hpp"

namespace headway::http {

class Delivery;

// Extensions and trailers are dropped. Each call takes all of `text`, unless the content is complete.
class ChunkedReader {
 public:
  ChunkedReader();

  // Drops the data too, up to max_skipped_body.
  Progress skip(std::string_view text);
  // There must be room to upload as much as `text`.
  Progress upload(std::string_view text, Delivery& delivery);

 private:
  // In the bytes that are not data.
  enum class Place : std::uint8_t {
    size,
    after_size,
    extension,
    after_data,
    trailers,
    trailer_name,
    trailer_value,
    astray,
  };

  static const llhttp_settings_t callbacks;

  Progress read(std::string_view text);
  bool check_framing_up_to(const char* end);
  Place next_in_line(Place place, char c);
  Place next_line(Place place);

  llhttp_t parser_{};
  Delivery* destination_ = nullptr;
  const char* checked_ = nullptr;
  std::uint64_t wasted_ = 0;  // bytes read since the last that was uploaded
  bool after_cr_ = false;
  bool last_chunk_ = true;  // the size has had only zeros so far
  Place place_ = Place::size;
};

}  // namespace headway::http
