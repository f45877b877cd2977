#include "engine/http/writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <utility>

#include "engine/base/ascii.hpp"
#include "engine/cache/object.hpp"

namespace headway::http {
namespace {

constexpr std::string_view close_field = "Connection: close\r\n";
constexpr std::string_view keep_alive_field = "Connection: keep-alive\r\n";

// A send queue keeps the line of each second that it has a response from: this is hours of them.
constexpr std::size_t max_status_lines = 16'384;
constexpr std::size_t min_field_texts = 16'384;

using TextBuffer = std::array<char, PinnedText::capacity>;

template <typename... Args>
std::string_view format_in(TextBuffer& buffer, fmt::format_string<Args...> format, Args&&... args) {
  return {buffer.data(), fmt::format_to_n(buffer.data(), buffer.size(), format, std::forward<Args>(args)...).out};
}

}  // namespace

PinnedText::PinnedText(Pool<PinnedText>& pool, std::string_view text)
    : Pin([](Pin& pin) {
        auto& self = static_cast<PinnedText&>(pin);
        self.pool_.destroy(&self);
      }),
      pool_(pool),
      size_(text.size()) {
  assert(text.size() <= capacity);
  std::ranges::copy(as_octets(text), bytes_.begin());
  hold();
}

ResponseWriter::ResponseWriter(cache::Reader& store, std::size_t connections)
    : store_(store), status_texts_(max_status_lines), field_texts_(std::max(connections, min_field_texts)) {
  for (std::size_t i = 0; i < status_count; ++i) renew(status_lines_[i], static_cast<Status>(i));
  page_of(Status::ok);  // built now, so that no request has to
}

std::span<const Slice> ResponseWriter::write(const Response& response, Persistence persistence) {
  while (copy_count_ > 0) copies_[--copy_count_]->release();
  slice_count_ = 0;

  const Status status = response.status;
  add_status_line(status, persistence);
  if (status != Status::ok && !add_own_fields(response)) return {};
  if (status == Status::ok || status == Status::partial_content || status == Status::not_modified) {
    add_object(response);
  } else {
    const Page& page = page_of(status);
    add({.bytes = as_octets(page.text).first(response.with_body ? page.text.size() : page.fields_size)});
  }
  return {slices_.data(), slice_count_};
}

// Should slow readers hold every text, the old date serves on: a late Date is better than no answer.
void ResponseWriter::renew(StatusLine& line, Status status) {
  if (status_texts_.available() == 0) return;
  if (line.text != nullptr) line.text->release();
  TextBuffer buffer;
  const std::string_view text = format_in(buffer, "HTTP/1.1 {}\r\nDate: {}\r\n{}", code_and_reason(status),
                                          cache::HttpDate{date_}.text(), close_field);
  line = {.text = status_texts_.create(status_texts_, text), .date = date_};
}

void ResponseWriter::add_status_line(Status status, Persistence persistence) {
  StatusLine& line = status_lines_[static_cast<std::size_t>(status)];
  if (line.date != date_) renew(line, status);
  Slice slice = line.text->slice();
  if (persistence != Persistence::close) slice.bytes = slice.bytes.first(slice.bytes.size() - close_field.size());
  add(slice);
  if (persistence == Persistence::keep_alive) add({.bytes = as_octets(keep_alive_field)});
}

// RFC 9110 §14.4 and §10.2.2.
bool ResponseWriter::add_own_fields(const Response& response) {
  TextBuffer buffer;
  const ByteRange& range = response.range;
  switch (response.status) {
    case Status::partial_content:
      return add_copy(format_in(buffer, "Content-Range: bytes {}-{}/{}\r\nContent-Length: {}\r\n", range.first,
                                range.end - 1, cache::Object::in(*response.object).size(), range.size()));
    case Status::range_not_satisfiable:
      return add_copy(format_in(buffer, "Content-Range: bytes */{}\r\n", cache::Object::in(*response.object).size()));
    case Status::moved_permanently:
      add({.bytes = as_octets("Location: ")});
      if (!add_copy(response.location)) return false;
      add({.bytes = as_octets("\r\n")});
      return true;
    default:
      return true;
  }
}

bool ResponseWriter::add_copy(std::string_view text) {
  for (std::size_t start = 0; start < text.size(); start += PinnedText::capacity) {
    PinnedText* copy = field_texts_.create(field_texts_, text.substr(start, PinnedText::capacity));
    if (copy == nullptr) return false;
    copies_[copy_count_++] = copy;
    add(copy->slice());
  }
  return true;
}

void ResponseWriter::add_object(const Response& response) {
  const cache::Object& object = cache::Object::in(*response.object);
  Pin* pin = &store_.pin(*response.object);
  const bool body_here = response.range.size() > 0 && object.has_inline_body();
  if (response.status == Status::ok) {
    add({body_here ? object.fields_and_inline_body() : object.fields(), pin});
  } else if (response.status == Status::not_modified) {
    add({object.validator_fields(), pin});  // RFC 9110 §15.4.5
  } else {
    add({object.fields_without_length(), pin});
    if (body_here) add({object.inline_body().subspan(response.range.first, response.range.size()), pin});
  }
}

}  // namespace headway::http
