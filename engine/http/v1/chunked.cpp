#include "engine/http/v1/chunked.hpp"

#include <utility>

#include "engine/cache/fields.hpp"
#include "engine/http/delivery.hpp"

namespace headway::http {

const llhttp_settings_t ChunkedReader::callbacks{
    .on_body =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          auto& self = *static_cast<ChunkedReader*>(parser->data);
          if (!self.check_framing_up_to(at)) return int{HPE_USER};
          self.checked_ = at + size;
          self.wasted_ = self.destination_ != nullptr ? 0 : self.wasted_ + size;
          if (self.destination_ != nullptr) self.destination_->upload({at, size});
          return 0;
        },
    .on_message_complete = [](llhttp_t* /*parser*/) { return int{HPE_PAUSED}; },
};

ChunkedReader::ChunkedReader() {
  // llhttp reads a body only after a head.
  constexpr std::string_view head = "PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
  llhttp_init(&parser_, HTTP_REQUEST, &callbacks);
  llhttp_execute(&parser_, head.data(), head.size());
}

Progress ChunkedReader::skip(std::string_view text) {
  destination_ = nullptr;
  return read(text);
}

Progress ChunkedReader::upload(std::string_view text, Delivery& delivery) {
  destination_ = &delivery;
  return read(text);
}

Progress ChunkedReader::read(std::string_view text) {
  parser_.data = this;
  checked_ = text.data();
  const llhttp_errno result = llhttp_execute(&parser_, text.data(), text.size());
  if (result != HPE_OK && result != HPE_PAUSED) return {.status = Status::bad_request};

  const char* end = result == HPE_PAUSED ? llhttp_get_error_pos(&parser_) : text.data() + text.size();
  if (!check_framing_up_to(end)) return {.status = Status::bad_request};
  if (wasted_ > max_skipped_body) return {.status = Status::content_too_large};
  return {.complete = result == HPE_PAUSED, .size = static_cast<std::size_t>(end - text.data())};
}

// Outside the data, CR and LF come only as a pair.
bool ChunkedReader::check_framing_up_to(const char* end) {
  for (; checked_ < end; ++checked_, ++wasted_) {
    if (after_cr_ != (*checked_ == '\n')) return false;
    after_cr_ = *checked_ == '\r';
    if (*checked_ != '\n') place_ = after_cr_ ? next_line(place_) : next_in_line(place_, *checked_);
    if (place_ == Place::astray) return false;
  }
  return true;
}

// RFC 9112 §7.1. llhttp reads the size, but takes folded and nameless trailers, and what else it takes depends on its
// version.
ChunkedReader::Place ChunkedReader::next_in_line(Place place, char c) {
  const bool blank = c == ' ' || c == '\t';
  switch (place) {
    case Place::size:
      if (!blank && c != ';') {
        last_chunk_ = last_chunk_ && c == '0';
        return place;
      }
      [[fallthrough]];
    case Place::after_size:
      if (c == ';') return Place::extension;
      return blank ? Place::after_size : Place::astray;
    case Place::trailer_name:
      if (c == ':') return Place::trailer_value;
      [[fallthrough]];
    case Place::trailers:
      return cache::in_token(c) ? Place::trailer_name : Place::astray;
    case Place::extension:
    case Place::trailer_value:
      return cache::is_field_text({&c, 1}) ? place : Place::astray;
    default:
      return Place::astray;
  }
}

ChunkedReader::Place ChunkedReader::next_line(Place place) {
  switch (place) {
    case Place::size:
    case Place::extension:
      return std::exchange(last_chunk_, true) ? Place::trailers : Place::after_data;
    case Place::after_data:
      return Place::size;
    case Place::trailers:
    case Place::trailer_value:
      return Place::trailers;
    default:
      return Place::astray;
  }
}

}  // namespace headway::http
