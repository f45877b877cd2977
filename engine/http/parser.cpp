#include "engine/http/parser.hpp"

#include <algorithm>

#include "engine/base/ascii.hpp"
#include "engine/http/target.hpp"

namespace headway::http {
namespace {

constexpr std::size_t npos = std::string_view::npos;

constexpr bool is_method_character(char c) {
  return (c >= 'A' && c <= 'Z') || c == '-' || c == '_';
}

// RFC 9112 §3. llhttp also takes runs of spaces, other protocols' names and a line with no version.
Status check_request_line(std::string_view line) {
  constexpr std::size_t version_size = std::string_view{" HTTP/1.1"}.size();
  const auto space = static_cast<std::size_t>(std::ranges::find_if_not(line, is_method_character) - line.begin());
  if (line.size() < space + 2 + version_size || line[space] != ' ' || line[space + 1] == ' ') {
    return Status::bad_request;
  }
  const std::string_view end = line.substr(line.size() - version_size - 1);
  if (end[0] == ' ' || end.substr(1, 6) != " HTTP/" || !is_digit(end[7]) || end[8] != '.' || !is_digit(end[9])) {
    return Status::bad_request;
  }
  return end[7] == '1' ? Status::ok : Status::version_not_supported;
}

Method method_of(std::uint8_t method) {
  switch (method) {
    case HTTP_GET:
      return Method::get;
    case HTTP_HEAD:
      return Method::head;
    case HTTP_POST:
    case HTTP_PUT:
    case HTTP_DELETE:
    case HTTP_CONNECT:
    case HTTP_OPTIONS:
    case HTTP_TRACE:
    case HTTP_PATCH:
      return Method::not_allowed;
    default:
      return Method::unknown;
  }
}

// RFC 9112 §6.1 and §6.3: without chunked at the end, the body has no known end.
Status check_transfer_coding(std::string_view codings) {
  const std::size_t comma = codings.rfind(',');
  if (!equals_ignoring_case(trimmed(codings.substr(comma + 1)), "chunked")) return Status::bad_request;
  return comma == npos ? Status::ok : Status::not_implemented;
}

template <typename Owner>
Owner& owner_of(const llhttp_t* parser) {
  return *static_cast<Owner*>(parser->data);
}

int pause(llhttp_t* /*parser*/) {
  return HPE_PAUSED;
}

}  // namespace

// Parsers that differ over a lone LF or a folded line are how requests are smuggled, so both are refused, as RFC 9112
// §2.2 and §5.2 allow. So is a field with no name, which llhttp takes.
Progress HeadScanner::scan(std::string_view text) {
  text = text.substr(0, max_head);
  if (!is_method_character(text.front())) return {.status = Status::bad_request};

  for (std::size_t end = text.find('\n', scanned_); end != npos; end = text.find('\n', line_start_)) {
    if (line_start_ == 0 && end >= max_request_line) return {.status = Status::uri_too_long};
    if (text[end - 1] != '\r') return {.status = Status::bad_request};
    const std::string_view line = text.substr(line_start_, end - 1 - line_start_);
    if (line.empty()) return {.complete = true, .size = end + 1};
    if (line.front() == ' ' || line.front() == '\t' || line.front() == ':') return {.status = Status::bad_request};
    if (const Status status = line_start_ == 0 ? check_request_line(line) : Status::ok; status != Status::ok) {
      return {.status = status};
    }
    line_start_ = end + 1;
  }
  scanned_ = text.size();
  if (line_start_ == 0 && text.size() >= max_request_line) return {.status = Status::uri_too_long};
  return {.status = text.size() == max_head ? Status::fields_too_large : Status::ok};
}

// The head is whole, so each callback gets its whole piece at once.
const llhttp_settings_t HeadParser::callbacks{
    .on_url =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          owner_of<HeadParser>(parser).target_ = {at, size};
          return 0;
        },
    .on_header_field =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          auto& self = owner_of<HeadParser>(parser);
          if (self.field_count_ == max_fields) return int{HPE_USER};
          self.fields_[self.field_count_++] = {.name = {at, size}};
          return 0;
        },
    .on_header_value =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          auto& self = owner_of<HeadParser>(parser);
          self.fields_[self.field_count_ - 1].value = trimmed({at, size});
          return 0;
        },
    .on_headers_complete = pause,
};

// The fields that decide how the message itself is read.
struct HeadParser::Survey {
  std::size_t hosts = 0;
  std::size_t transfer_encodings = 0;
  std::string_view host;
  std::string_view transfer_encoding;
  bool expects_continue = false;
  bool expects_other = false;
  bool close = false;
  bool keep_alive = false;

  // RFC 9110 §7.6.1. llhttp's own reading misses an option that a tab follows, and counts Proxy-Connection too.
  void add_connection_options(std::string_view list) {
    while (!list.empty()) {
      const std::string_view option = take_list_element(list);
      close = close || equals_ignoring_case(option, "close");
      keep_alive = keep_alive || equals_ignoring_case(option, "keep-alive");
    }
  }
};

Status HeadParser::parse(std::string_view text) {
  if (const Status status = tokenise(text); status != Status::ok) return status;
  head_ = {.request = {.method = method_of(parser_.method), .fields = {fields_.data(), field_count_}}};

  const Survey survey = survey_fields();
  if (survey.hosts > 1 || (survey.hosts == 0 && parser_.http_minor > 0)) return Status::bad_request;  // RFC 9112 §3.2
  if (const Status status = read_target(survey.host, survey.hosts == 1); status != Status::ok) return status;
  return read_framing(survey);
}

Status HeadParser::tokenise(std::string_view text) {
  llhttp_init(&parser_, HTTP_REQUEST, &callbacks);
  parser_.data = this;
  parser_.lenient_flags = LENIENT_VERSION;  // RFC 9110 §2.5: a later minor version is read as the one we know
  field_count_ = 0;

  switch (llhttp_execute(&parser_, text.data(), text.size())) {
    case HPE_PAUSED:
      return llhttp_get_error_pos(&parser_) == text.data() + text.size() ? Status::ok : Status::bad_request;
    case HPE_USER:
      return Status::fields_too_large;
    case HPE_INVALID_METHOD:
      return Status::not_implemented;
    case HPE_INVALID_CONSTANT:  // among other things, a method that llhttp knows from another protocol
      return method_of(parser_.method) == Method::unknown ? Status::not_implemented : Status::bad_request;
    default:
      return Status::bad_request;
  }
}

HeadParser::Survey HeadParser::survey_fields() {
  Survey survey;
  for (const auto& [name, value] : head_.request.fields) {
    if (equals_ignoring_case(name, "host")) {
      ++survey.hosts;
      survey.host = value;
    } else if (equals_ignoring_case(name.substr(0, 3), "if-") || equals_ignoring_case(name, "range")) {
      head_.request.selective = true;
    } else if (equals_ignoring_case(name, "connection")) {
      survey.add_connection_options(value);
    } else if (equals_ignoring_case(name, "transfer-encoding")) {
      ++survey.transfer_encodings;
      survey.transfer_encoding = value;
    } else if (equals_ignoring_case(name, "expect") && !value.empty()) {
      (equals_ignoring_case(value, "100-continue") ? survey.expects_continue : survey.expects_other) = true;
    }
  }
  return survey;
}

Status HeadParser::read_target(std::string_view authority, bool named) {
  Request& request = head_.request;
  if (named) {
    request.host = host_of(authority);
    if (request.host.empty()) return Status::bad_request;
  }
  // RFC 9112 §3.2.3 and §3.2.4: these two name no path, and get their 405 without one.
  if (parser_.method == HTTP_CONNECT || (parser_.method == HTTP_OPTIONS && target_ == "*")) return Status::ok;
  return split_target(target_, request) ? Status::ok : Status::bad_request;
}

Status HeadParser::read_framing(const Survey& survey) {
  const bool old = parser_.http_minor == 0;
  const bool has_length = (parser_.flags & F_CONTENT_LENGTH) != 0;
  if (survey.transfer_encodings > 0) {
    if (old || survey.transfer_encodings > 1 || has_length) return Status::bad_request;  // RFC 9112 §6.1
    if (const Status status = check_transfer_coding(survey.transfer_encoding); status != Status::ok) return status;
  }
  if (survey.expects_other && !old) return Status::expectation_failed;

  // RFC 9110 §10.1.1: the answer needs no body, and a client that gets it early may send one or not. Only closing
  // leaves no doubt about what comes next. The same goes for what follows a CONNECT.
  const bool has_body = survey.transfer_encodings > 0 || parser_.content_length > 0;
  if ((has_body && survey.expects_continue) || parser_.content_length > max_skipped_body ||
      parser_.method == HTTP_CONNECT) {
    return Status::ok;
  }

  head_.chunked = survey.transfer_encodings > 0;
  head_.body_length = static_cast<std::uint32_t>(parser_.content_length);
  if (survey.close || (old && !survey.keep_alive)) return Status::ok;
  head_.persistence = old ? Persistence::keep_alive : Persistence::implied;
  return Status::ok;
}

const llhttp_settings_t ChunkedSkipper::callbacks{
    .on_body =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          auto& self = owner_of<ChunkedSkipper>(parser);
          if (!self.check_framing_up_to(at)) return int{HPE_USER};
          self.checked_ = at + size;
          return 0;
        },
    .on_message_complete = pause,
};

ChunkedSkipper::ChunkedSkipper() {
  // llhttp reads a body only after a head.
  constexpr std::string_view head = "PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
  llhttp_init(&parser_, HTTP_REQUEST, &callbacks);
  llhttp_execute(&parser_, head.data(), head.size());
}

Progress ChunkedSkipper::skip(std::string_view text) {
  parser_.data = this;
  checked_ = text.data();
  const llhttp_errno result = llhttp_execute(&parser_, text.data(), text.size());
  if (result != HPE_OK && result != HPE_PAUSED) return {.status = Status::bad_request};

  const char* end = result == HPE_PAUSED ? llhttp_get_error_pos(&parser_) : text.data() + text.size();
  if (!check_framing_up_to(end)) return {.status = Status::bad_request};
  const auto size = static_cast<std::size_t>(end - text.data());
  skipped_ += size;
  if (skipped_ > max_skipped_body) return {.status = Status::content_too_large};
  return {.complete = result == HPE_PAUSED, .size = size};
}

// Outside the data, CR and LF come only as a pair. llhttp lets them stand alone in extensions and trailers.
bool ChunkedSkipper::check_framing_up_to(const char* end) {
  for (; checked_ < end; ++checked_) {
    if (after_cr_ != (*checked_ == '\n')) return false;
    after_cr_ = *checked_ == '\r';
  }
  return true;
}

}  // namespace headway::http
