#include "engine/origin/response_reader.hpp"

#include <llhttp.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace headway::origin {

// RFC 9112 §7.1. Extensions and trailers are dropped, as §7.1.1 and §7.1.2 allow.
class ResponseReader::Chunks {
 public:
  Chunks() {
    static constexpr llhttp_settings_t callbacks{
        .on_body =
            [](llhttp_t* parser, const char* at, std::size_t size) {
              static_cast<Chunks*>(parser->data)->data_.append(at, size);
              return 0;
            },
        .on_message_complete = [](llhttp_t* /*parser*/) { return int{HPE_PAUSED}; },
    };
    constexpr std::string_view opening = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
    llhttp_init(&parser_, HTTP_RESPONSE, &callbacks);
    parser_.data = this;
    llhttp_execute(&parser_, opening.data(), opening.size());
  }

  Body take(std::string_view input) {
    data_.clear();
    llhttp_execute(&parser_, input.data(), input.size());
    if (ended()) return {.bytes = data_, .surplus = llhttp_get_error_pos(&parser_) != input.data() + input.size()};
    return {.bytes = data_, .malformed = llhttp_get_errno(&parser_) != HPE_OK};
  }

  [[nodiscard]] bool ended() const { return llhttp_get_errno(&parser_) == HPE_PAUSED; }

 private:
  llhttp_t parser_{};
  std::string data_;
};

ResponseReader::ResponseReader(bool answers_head) : answers_head_(answers_head) {}
ResponseReader::ResponseReader(ResponseReader&& other) noexcept = default;
ResponseReader& ResponseReader::operator=(ResponseReader&& other) noexcept = default;
ResponseReader::~ResponseReader() = default;

// RFC 9112 §2.2: a lone LF may end a line, and a lone CR is never passed on.
ResponseReader::Line ResponseReader::take_line(std::string_view line) {
  head_bytes_ += line.size();
  if (head_bytes_ > max_response_heads || state_ > State::fields || !line.ends_with('\n')) return Line::malformed;
  line.remove_suffix(line.ends_with("\r\n") ? 2 : 1);
  if (!cache::is_field_text(line)) return Line::malformed;
  if (state_ == State::fields && line.empty()) return end_head();
  const bool sound = state_ == State::fields ? read_field_line(line) : read_status_line(line);
  return sound ? Line::partial : Line::malformed;
}

// RFC 9112 §4. Many servers leave out the space before an empty reason. Upgrade is never forwarded, so 101 is wrong.
bool ResponseReader::read_status_line(std::string_view line) {
  constexpr std::size_t least = std::string_view{"HTTP/1.1 200"}.size();
  if (line.size() < least || !line.starts_with("HTTP/1.") || !is_digit(line[7]) || line[8] != ' ') return false;
  const std::uint64_t status = cache::parse_digits(line.substr(9, 3)).value_or(0);
  const std::string_view rest = line.substr(least);
  if (status < 100 || status == 101 || (!rest.empty() && rest.front() != ' ')) return false;
  head_ = {.status = static_cast<std::uint16_t>(status),
           .reason = std::string{trimmed(rest)},
           .version = line[7] == '0' ? "1.0" : "1.1"};
  state_ = State::fields;
  return true;
}

// RFC 9112 §5.2: a fold becomes a space. libcurl goes by a field's first line, so the framing may have no other.
bool ResponseReader::read_field_line(std::string_view line) {
  if (line.front() != ' ' && line.front() != '\t') {
    if (!end_field()) return false;
    field_ = trimmed(line);
    return true;
  }
  const std::size_t colon = field_.find(':');
  if (colon == std::string::npos || cache::is_among(field_.substr(0, colon), {"content-length", "transfer-encoding"})) {
    return false;
  }
  field_.append(" ").append(trimmed(line));
  return true;
}

// RFC 9112 §5.1: a proxy removes any space before the colon. libcurl would miss framing that is written so.
bool ResponseReader::end_field() {
  if (field_.empty()) return true;
  const std::string text = std::exchange(field_, {});
  const std::size_t colon = text.find(':');
  if (colon == std::string::npos || head_.fields.view().size() == max_response_fields) return false;
  const std::string_view name = trimmed(std::string_view{text}.substr(0, colon));
  const std::string_view value = trimmed(std::string_view{text}.substr(colon + 1));
  if (!cache::is_token(name)) return false;
  if (name.size() != colon && cache::is_among(name, {"content-length", "transfer-encoding"})) return false;
  if (cache::same_name(name, "content-length")) return read_content_length(name, value);
  head_.fields.add(name, value);
  return true;
}

// RFC 9112 §6.3, rule 5: a length that is repeated counts once, and any other list is an error.
bool ResponseReader::read_content_length(std::string_view name, std::string_view list) {
  if (list.empty() || list.ends_with(',')) return false;
  while (!list.empty()) {
    const std::string_view digits = take_list_element(list);
    const std::optional<std::uint64_t> length = cache::parse_digits(digits);
    if (!length || std::cmp_greater(*length, std::numeric_limits<std::int64_t>::max())) return false;
    if (!head_.content_length) head_.fields.add(name, digits);
    if (std::exchange(head_.content_length, length).value_or(*length) != *length) return false;
  }
  return true;
}

ResponseReader::Line ResponseReader::end_head() {
  if (!end_field()) return Line::malformed;
  if (head_.status < 200) {
    state_ = State::status_line;
    return Line::interim;
  }
  head_.has_body = !answers_head_ && head_.status != 204 && head_.status != 304;
  const std::optional<State> next = framing();
  if (!next) return Line::malformed;
  state_ = *next;
  left_ = head_.content_length.value_or(0);
  if (state_ == State::chunked) chunks_ = std::make_unique<Chunks>();
  return Line::head;
}

// RFC 9112 §6.1 and §6.3. We offer no coding but chunked, and could neither undo another nor pass it on.
std::optional<ResponseReader::State> ResponseReader::framing() const {
  if (!head_.has_body) return State::complete;
  const auto is_coding = [](const cache::Field& field) { return cache::same_name(field.name, "transfer-encoding"); };
  const cache::Fields fields = head_.fields.view();
  if (const auto coding = std::ranges::find_if(fields, is_coding); coding != fields.end()) {
    const bool plain = std::ranges::count_if(fields, is_coding) == 1 && equals_ignoring_case(coding->value, "chunked");
    if (!plain || head_.content_length || head_.version == "1.0") return std::nullopt;
    return State::chunked;
  }
  if (!head_.content_length) return State::until_close;
  return *head_.content_length == 0 ? State::complete : State::counted;
}

ResponseReader::Body ResponseReader::take_body(std::string_view input) {
  switch (state_) {
    case State::until_close:
      return {.bytes = input};
    case State::counted: {
      const std::string_view bytes = input.substr(0, left_);
      left_ -= bytes.size();
      if (left_ == 0) state_ = State::complete;
      return {.bytes = bytes, .surplus = bytes.size() < input.size()};
    }
    case State::chunked: {
      const Body body = chunks_->take(input);
      if (chunks_->ended()) state_ = State::complete;
      return body;
    }
    case State::complete:
      return {.surplus = true};
    default:
      return {.malformed = true};
  }
}

}  // namespace headway::origin
