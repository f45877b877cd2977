#include "bench/gen/response.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>

namespace headway::gen {
namespace {

constexpr std::string_view line_end = "\r\n";
constexpr std::string_view head_end = "\r\n\r\n";
constexpr auto nowhere = std::string_view::npos;

// `wanted` is in lower case.
bool is_word(std::string_view text, std::string_view wanted) {
  return std::ranges::equal(text, wanted, [](char a, char b) { return (a >= 'A' && a <= 'Z' ? a + 32 : a) == b; });
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

std::string_view take_until(std::string_view& text, std::string_view separator) {
  const std::string_view part = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), part.size() + separator.size()));
  return part;
}

bool lists(std::string_view list, std::string_view word) {
  while (!list.empty()) {
    if (is_word(trimmed(take_until(list, ",")), word)) return true;
  }
  return false;
}

template <typename Number>
bool parse_number(std::string_view text, Number& number, int base = 10) {
  const auto parsed = std::from_chars(text.begin(), text.end(), number, base);
  return parsed.ec == std::errc{} && parsed.ptr == text.end();
}

enum class Field : std::uint8_t { content_length, transfer_encoding, connection, other };

Field field_named(std::string_view name) {
  if (is_word(name, "content-length")) return Field::content_length;
  if (is_word(name, "transfer-encoding")) return Field::transfer_encoding;
  return is_word(name, "connection") ? Field::connection : Field::other;
}

bool read_field(std::string_view line, Head& head) {
  const auto colon = line.find(':');
  if (colon == nowhere) return false;
  const Field field = field_named(line.substr(0, colon));
  const std::string_view value = line.substr(colon + 1);
  if (field == Field::content_length) {
    std::uint64_t length = 0;
    if (!parse_number(trimmed(value), length) || head.content_length.value_or(length) != length) return false;
    head.content_length = length;
  } else if (field == Field::transfer_encoding) {
    head.chunked = lists(value, "chunked");
  } else if (field == Field::connection) {
    head.close = lists(value, "close") || (head.close && !lists(value, "keep-alive"));
  }
  return true;
}

}  // namespace

std::optional<Head> parse_head(std::string_view text) {
  std::string_view status_line = take_until(text, line_end);
  const std::string_view version = take_until(status_line, " ");
  const std::string_view status = take_until(status_line, " ");
  Head head{.close = version == "HTTP/1.0"};  // RFC 9112 §9.3
  if ((version != "HTTP/1.1" && !head.close) || status.size() != 3 || !parse_number(status, head.status)) return {};
  for (std::string_view line = take_until(text, line_end); !line.empty(); line = take_until(text, line_end)) {
    if (!read_field(line, head)) return {};
  }
  return head;
}

void KnownHead::learn(std::string_view text, const Head& head) {
  head_ = head;
  text_.size = text.copy(text_.bytes.data(), text.size());
  std::fill_n(matters_.begin(), text.size(), UINT8_MAX);
  std::string_view rest = text;
  take_until(rest, line_end);
  for (std::string_view line = take_until(rest, line_end); !line.empty(); line = take_until(rest, line_end)) {
    if (field_named(take_until(line, ":")) != Field::other) continue;
    std::fill_n(matters_.begin() + (line.data() - text.data()), line.size(), 0);
  }
}

// It has no branch in its loop, so that the compiler uses vectors. Only a CR could end a value early.
bool KnownHead::begins(std::string_view text) const {
  if (size() == 0 || text.size() < size()) return false;
  std::uint8_t differences = 0;
  for (std::size_t i = 0; i < size(); ++i) {
    const auto changed = static_cast<std::uint8_t>(text[i] ^ text_.bytes[i]);
    const std::uint8_t ends_line = text[i] == '\r' ? UINT8_MAX : 0;
    differences |= static_cast<std::uint8_t>(changed & (matters_[i] | ends_line));
  }
  return differences == 0;
}

void ResponseReader::expect(const Resource& resource) {
  resource_ = &resource;
  received_ = 0;
  fault_.reset();
  part_ = Part::head;
}

void ResponseReader::read(ByteView bytes, ReaderMemory& memory) {
  std::string_view text{reinterpret_cast<const char*>(bytes.data()), bytes.size()};
  while (!text.empty() && !broken()) {
    if (part_ == Part::head) {
      text.remove_prefix(read_head(text, memory));
    } else if (part_ == Part::counted_body || part_ == Part::endless_body || part_ == Part::chunk_data) {
      text.remove_prefix(read_body(text));
    } else {
      read_framing(text.front());
      text.remove_prefix(1);
    }
  }
}

void ResponseReader::end_of_stream() {
  close_ = true;
  if (part_ == Part::endless_body) {
    finish();
  } else if (!complete() && !broken()) {
    fail(Fault::truncated);
  }
}

void ResponseReader::clear(ReaderMemory& memory) {
  if (partial_ != nullptr) memory.partial_heads.destroy(partial_);
  *this = {};
}

std::size_t ResponseReader::read_head(std::string_view text, ReaderMemory& memory) {
  if (partial_ != nullptr) return gather_head(text, memory);
  if (memory.last_head.begins(text)) {
    begin_body(memory.last_head.head());
    return memory.last_head.size();
  }
  const auto end = text.substr(0, longest_head).find(head_end);
  if (end == nowhere) {
    partial_ = memory.partial_heads.create();  // there is one for every reader
    return gather_head(text, memory);
  }
  accept_head(text.substr(0, end + head_end.size()), memory);
  return end + head_end.size();
}

std::size_t ResponseReader::gather_head(std::string_view text, ReaderMemory& memory) {
  const std::size_t before = partial_->size;
  partial_->size += text.copy(partial_->bytes.data() + before, partial_->bytes.size() - before);
  const auto end = partial_->view().find(head_end);
  if (end == nowhere) {
    if (partial_->size == partial_->bytes.size()) fail(Fault::malformed);
    return text.size();
  }
  accept_head(partial_->view().substr(0, end + head_end.size()), memory);
  memory.partial_heads.destroy(std::exchange(partial_, nullptr));
  return end + head_end.size() - before;
}

void ResponseReader::accept_head(std::string_view text, ReaderMemory& memory) {
  const std::optional<Head> head = parse_head(text);
  if (!head) {
    fail(Fault::malformed);
    return;
  }
  memory.last_head.learn(text, *head);
  begin_body(*head);
}

// RFC 9112 §6.3.
void ResponseReader::begin_body(const Head& head) {
  if (head.status < 200) return;  // an interim response: the real one follows
  if (head.status != resource_->status) note(Fault::wrong_status);
  close_ = head.close;
  left_ = head.chunked ? 0 : head.content_length.value_or(UINT64_MAX);
  if (head.status == 204 || head.status == 304 || (!head.chunked && left_ == 0)) {
    finish();
  } else if (head.chunked) {
    part_ = Part::chunk_start;
  } else {
    part_ = head.content_length ? Part::counted_body : Part::endless_body;
    if (head.content_length && resource_->length.value_or(left_) != left_) note(Fault::wrong_length);
  }
}

std::size_t ResponseReader::read_body(std::string_view text) {
  text = text.substr(0, left_);
  if (const auto& content = resource_->content; content && !fault_) {
    if (text.size() > content->size() - received_) {
      note(Fault::wrong_length);
    } else if (std::memcmp(content->data() + received_, text.data(), text.size()) != 0) {
      note(Fault::wrong_content);
    }
  }
  received_ += text.size();
  left_ -= text.size();
  if (left_ == 0 && part_ == Part::chunk_data) {
    part_ = Part::chunk_end;
  } else if (left_ == 0) {
    finish();
  }
  return text.size();
}

// RFC 9112 §7.1: what surrounds the data of chunks.
void ResponseReader::read_framing(char byte) {
  switch (part_) {
    case Part::chunk_start:
    case Part::chunk_size:
      read_chunk_size(byte);
      break;
    case Part::chunk_extension:
      if (byte == '\n') part_ = left_ == 0 ? Part::trailer_start : Part::chunk_data;
      break;
    case Part::chunk_end:
      if (byte == '\n') part_ = Part::chunk_start;
      if (byte != '\n' && byte != '\r') fail(Fault::malformed);
      break;
    case Part::trailer_start:
      if (byte == '\n') finish();
      if (byte != '\n' && byte != '\r') part_ = Part::trailer;
      break;
    case Part::trailer:
      if (byte == '\n') part_ = Part::trailer_start;
      break;
    default:  // the response has ended
      fail(Fault::malformed);
  }
}

void ResponseReader::read_chunk_size(char byte) {
  if (unsigned digit = 0; parse_number({&byte, 1}, digit, 16) && left_ <= UINT64_MAX / 16) {
    left_ = (left_ * 16) + digit;
    part_ = Part::chunk_size;
  } else if (part_ == Part::chunk_size && std::string_view{"\r; \t"}.find(byte) != nowhere) {
    part_ = Part::chunk_extension;
  } else {
    fail(Fault::malformed);
  }
}

void ResponseReader::finish() {
  if (resource_->length.value_or(received_) != received_) note(Fault::wrong_length);
  part_ = Part::done;
}

void ResponseReader::note(Fault fault) {
  if (!fault_) fault_ = fault;
}

void ResponseReader::fail(Fault fault) {
  fault_ = fault;
  part_ = Part::broken;
}

}  // namespace headway::gen
