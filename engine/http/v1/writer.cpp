#include "engine/http/v1/writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <charconv>
#include <utility>

#include "engine/base/ascii.hpp"
#include "engine/cache/cache_status.hpp"
#include "engine/cache/object.hpp"
#include "engine/http/responder.hpp"

namespace headway::http {
namespace {

constexpr std::string_view crlf = "\r\n";
constexpr std::string_view plain_status_line = "HTTP/1.1 200 OK\r\n";
constexpr std::string_view close_field = "Connection: close\r\n";
constexpr std::string_view keep_alive_field = "Connection: keep-alive\r\n";

// A send queue keeps the line of each second that it has a response from: this is hours of them.
constexpr std::size_t max_status_lines = 16'384;
constexpr std::size_t max_hit_lines = 16'384;
constexpr std::size_t min_field_texts = 16'384;

using TextBuffer = std::array<char, PinnedText::capacity>;

template <typename... Args>
std::string_view format_in(TextBuffer& buffer, fmt::format_string<Args...> format, Args&&... args) {
  return {buffer.data(), fmt::format_to_n(buffer.data(), buffer.size(), format, std::forward<Args>(args)...).out};
}

constexpr std::string_view connection_field(Persistence persistence) {
  if (persistence == Persistence::implied) return {};
  return persistence == Persistence::close ? close_field : keep_alive_field;
}

std::uint64_t whole_size(const Response& response) {
  return response.hit ? cache::StoredResponse::in(*response.object).size() : cache::Object::in(*response.object).size();
}

// From `start` on, with its last line only if the connection is to close.
Slice shared(PinnedText& text, std::size_t start, Persistence persistence) {
  const ByteView bytes = text.slice().bytes.subspan(start);
  return {persistence == Persistence::close ? bytes : bytes.first(bytes.size() - close_field.size()), &text};
}

// The fields of a 200, and its body too if that lies with them and is wanted.
template <typename Stored>
ByteView whole_of(const Response& response) {
  const Stored& stored = Stored::in(*response.object);
  return response.range.size() > 0 && stored.has_inline_body() ? stored.fields_and_inline_body() : stored.fields();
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

ResponseWriter::ResponseWriter(Responder& responder, std::size_t connections)
    : responder_(responder),
      store_(responder.store()),
      status_texts_(max_status_lines),
      hit_texts_(max_hit_lines),
      field_texts_(std::max(connections, min_field_texts)) {
  for (std::size_t i = 0; i < status_count; ++i) renew(status_lines_[i], static_cast<Status>(i), {});
  page_of(Status::ok);  // built now, so that no request has to
}

inline void ResponseWriter::begin() {
  while (copy_count_ > 0) copies_[--copy_count_]->release();
  slice_count_ = 0;
}

inline void ResponseWriter::add_lasting(std::string_view text) {
  if (!text.empty()) add({.bytes = as_octets(text)});
}

inline void ResponseWriter::add_shared(PinnedText& text, std::size_t start, Persistence persistence) {
  add(shared(text, start, persistence));
  if (persistence == Persistence::keep_alive) add_lasting(keep_alive_field);
}

inline PinnedText& ResponseWriter::status_line(Status status, cache::WallTime date) {
  StatusLine& line = status_lines_[static_cast<std::size_t>(status)];
  if (line.date != date) renew(line, status, date);
  return *line.text;
}

inline ResponseWriter::HitLine& ResponseWriter::hit_line(Hit hit) {
  const auto lifetime = static_cast<std::size_t>((hit.age + hit.ttl).count());
  return hit_lines_[(static_cast<std::size_t>(hit.age.count()) + (lifetime * 67)) % hit_lines_.size()];
}

// A file's Object and a StoredResponse order their fields alike.
template <typename Stored>
void ResponseWriter::add_stored(const Response& response) {
  assert(response.object != nullptr);
  const Stored& stored = Stored::in(*response.object);
  Pin* pin = &store_.pin(*response.object);
  if (response.status == Status::ok) {
    add({whole_of<Stored>(response), pin});
  } else if (response.status == Status::not_modified) {
    add({stored.validator_fields(), pin});  // RFC 9110 §15.4.5
  } else {
    add({stored.fields_without_length(), pin});
    const ByteRange& range = response.range;
    if (range.size() > 0 && stored.has_inline_body()) {
      add({stored.inline_body().subspan(range.first, range.size()), pin});
    }
  }
}

// Nearly every response is a 200 whose start is ready, and follows one that left no copies to let go of.
ResponseWriter::Slices ResponseWriter::write(const Response& response, Persistence persistence, cache::WallTime date) {
  PinnedText* start =
      response.status == Status::ok && persistence != Persistence::keep_alive ? ready_start(response, date) : nullptr;
  if (start == nullptr || copy_count_ > 0) [[unlikely]] {
    return write_by_parts(response, persistence, date);
  }
  std::size_t count = 0;
  slices_[count++] = shared(*start, 0, persistence);
  if (const Slice added = added_fields_of(response.route); !added.bytes.empty()) slices_[count++] = added;
  slices_[count++] = {response.hit ? whole_of<cache::StoredResponse>(response) : whole_of<cache::Object>(response),
                      &store_.pin(*response.object)};
  return {slices_.data(), count};
}

// For a 200. Null if it has yet to be made, or if the stored response has a start of its own.
PinnedText* ResponseWriter::ready_start(const Response& response, cache::WallTime date) {
  if (!response.hit) {
    const StatusLine& line = status_lines_[static_cast<std::size_t>(Status::ok)];
    return line.date == date ? line.text : nullptr;
  }
  const HitLine& line = hit_line(*response.hit);
  const bool plain = cache::StoredResponse::in(*response.object).has_plain_preamble();
  return plain && line.hit == *response.hit ? line.text : nullptr;
}

[[gnu::noinline]] ResponseWriter::Slices ResponseWriter::write_by_parts(const Response& response,
                                                                        Persistence persistence, cache::WallTime date) {
  begin();
  const Status status = response.status;
  if (response.object != nullptr && response.hit) {
    add_hit_start(response, *response.hit, persistence, date);
  } else {
    add_shared(status_line(status, date), 0, persistence);
  }
  add_if_any(added_fields_of(response.route));
  if (status != Status::ok && !add_own_fields(response)) return {};

  if (status != Status::ok && status != Status::partial_content && status != Status::not_modified) {
    const Page& page = page_of(status);
    add({.bytes = as_octets(page.text).first(response.with_body ? page.text.size() : page.fields_size)});
  } else if (response.hit) {
    add_stored<cache::StoredResponse>(response);
  } else {
    add_stored<cache::Object>(response);
  }
  return written();
}

// Should slow readers hold every text, the old date serves on: a late Date is better than no answer.
void ResponseWriter::renew(StatusLine& line, Status status, cache::WallTime date) {
  if (status_texts_.available() == 0) return responder_.count(Event::no_status_line);
  if (line.text != nullptr) line.text->release();
  TextBuffer buffer;
  const std::string_view text = format_in(buffer, "HTTP/1.1 {}\r\nDate: {}\r\n{}", code_and_reason(status),
                                          cache::HttpDate{date}.text(), close_field);
  line = {.text = status_texts_.create(status_texts_, text), .date = date};
}

// False if slow readers hold every text.
bool ResponseWriter::renew(HitLine& line, Hit hit) {
  if (hit_texts_.available() == 0) {
    responder_.count(Event::no_hit_line);
    return false;
  }
  if (line.text != nullptr) line.text->release();
  static_assert(plain_status_line.size() + cache::max_hit_fields + close_field.size() <= PinnedText::capacity);
  TextBuffer buffer;
  char* out = std::ranges::copy(plain_status_line, buffer.data()).out;
  out += cache::write_hit_fields(hit.age, hit.ttl, std::span<char, cache::max_hit_fields>{out, cache::max_hit_fields});
  out = std::ranges::copy(close_field, out).out;
  line = {.text = hit_texts_.create(hit_texts_, std::string_view{buffer.data(), out}), .hit = hit};
  return true;
}

// The status line, any upstream cache's Cache-Status and then ours (RFC 9211 §2), Age, and Connection.
void ResponseWriter::add_hit_start(const Response& response, Hit hit, Persistence persistence, cache::WallTime date) {
  const cache::StoredResponse& stored = cache::StoredResponse::in(*response.object);
  HitLine& line = hit_line(hit);
  PinnedText* const ready = (line.text != nullptr && line.hit == hit) || renew(line, hit) ? line.text : nullptr;
  if (ready != nullptr && response.status == Status::ok && stored.has_plain_preamble()) {
    add_shared(*ready, 0, persistence);
    return;
  }

  Pin* pin = &store_.pin(*response.object);
  if (response.status == Status::ok) {
    add({stored.preamble(), pin});
  } else {
    Slice start = status_line(response.status, date).slice();
    const std::string_view text = as_text(start.bytes);
    const bool dated = response.status != Status::range_not_satisfiable;  // by the stored fields
    start.bytes = start.bytes.first(dated ? text.find('\n') + 1 : text.size() - close_field.size());
    add(start);
    if (!stored.upstream_status().empty()) add({stored.upstream_status(), pin});
  }
  if (ready != nullptr) {
    add_shared(*ready, plain_status_line.size(), persistence);
  } else {
    add_age_by_digits(hit, persistence);
  }
}

// This needs no text of its own, so that slow readers can never cost others their hits.
void ResponseWriter::add_age_by_digits(Hit hit, Persistence persistence) {
  constexpr std::string_view digits = "0123456789";
  TextBuffer buffer;
  add_lasting("Age: ");
  for (const char digit : format_in(buffer, "{}", hit.age.count())) add_lasting(digits.substr(digits.find(digit), 1));
  add_lasting("\r\nCache-Status: headway; hit\r\n");
  add_lasting(connection_field(persistence));
}

// RFC 9110 §14.4 and §10.2.2.
bool ResponseWriter::add_own_fields(const Response& response) {
  TextBuffer buffer;
  const ByteRange& range = response.range;
  switch (response.status) {
    case Status::partial_content:
      return add_copy(format_in(buffer, "Content-Range: bytes {}-{}/{}\r\nContent-Length: {}\r\n", range.first,
                                range.end - 1, whole_size(response), range.size()));
    case Status::range_not_satisfiable:
      return add_copy(format_in(buffer, "Content-Range: bytes */{}\r\n", whole_size(response)));
    case Status::moved_permanently:
      add_lasting("Location: ");
      if (!add_copy(response.location)) return false;
      add_lasting(crlf);
      return true;
    default:
      return true;
  }
}

bool ResponseWriter::add_copy(std::string_view text) {
  if (text.size() > PinnedText::capacity && fields_scarce()) return false;
  for (std::size_t start = 0; start < text.size(); start += PinnedText::capacity) {
    PinnedText* copy = field_texts_.create(field_texts_, text.substr(start, PinnedText::capacity));
    if (copy == nullptr) return false;
    copies_[copy_count_++] = copy;
    add(copy->slice());
  }
  return true;
}

ResponseWriter::Slices ResponseWriter::write_interim(proxy::Piece& head) {
  return write_relayed(head, {}, Framing::length, Persistence::implied);
}

ResponseWriter::Slices ResponseWriter::write_relayed(proxy::Piece& head, Slice added_fields, Framing framing,
                                                     Persistence persistence) {
  begin();
  add(head.slice());
  add_if_any(added_fields);
  add_lasting(connection_field(persistence));
  add_lasting(framing == Framing::chunked ? "Transfer-Encoding: chunked\r\n\r\n" : crlf);
  return written();
}

// RFC 9112 §7.1.
ResponseWriter::Slices ResponseWriter::write_chunk(proxy::Piece& body) {
  begin();
  char* end = std::to_chars(body.scratch.begin(), body.scratch.end(), body.bytes.size(), 16).ptr;
  add({as_octets({body.scratch.begin(), std::ranges::copy(crlf, end).out}), &body});
  add(body.slice());
  add_lasting(crlf);
  return written();
}

ResponseWriter::Slices ResponseWriter::write_last_chunk() {
  begin();
  add_lasting("0\r\n\r\n");
  return written();
}

}  // namespace headway::http
