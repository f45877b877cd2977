#include "engine/http/v1/parser.hpp"

#include <algorithm>

#include "engine/base/ascii.hpp"
#include "engine/cache/look_up.hpp"
#include "engine/http/target.hpp"

namespace headway::http {
namespace {

constexpr std::size_t npos = std::string_view::npos;

constexpr bool in_usual_method(char c) {
  return (c >= 'A' && c <= 'Z') || c == '-' || c == '_';
}

constexpr bool in_method(char c, MethodNames names) {
  return in_usual_method(c) || (names == MethodNames::any_token && cache::in_token(c));
}

// RFC 9112 §3. llhttp also takes runs of spaces, other protocols' names and a line with no version.
Status check_request_line(std::string_view line, MethodNames names) {
  constexpr std::size_t version_size = std::string_view{" HTTP/1.1"}.size();
  std::size_t space = 0;
  while (space < line.size() && in_method(line[space], names)) ++space;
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
    case HTTP_CONNECT:
      return Method::connect;
    case HTTP_POST:
    case HTTP_PUT:
    case HTTP_DELETE:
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

HeadParser& owner_of(const llhttp_t* parser) {
  return *static_cast<HeadParser*>(parser->data);
}

}  // namespace

// Parsers that differ over a lone LF or a folded line are how requests are smuggled, so both are refused, as RFC 9112
// §2.2 and §5.2 allow. So is a field with no name, which llhttp takes.
Progress HeadScanner::scan(std::string_view text, const Limits& limits) {
  text = text.substr(0, limits.head);
  if (!in_method(text.front(), names_)) return {.status = Status::bad_request};

  for (std::size_t end = text.find('\n', scanned_); end != npos; end = text.find('\n', line_start_)) {
    if (line_start_ == 0 && end >= limits.request_line) return {.status = Status::uri_too_long};
    if (text[end - 1] != '\r') return {.status = Status::bad_request};
    const std::string_view line = text.substr(line_start_, end - 1 - line_start_);
    if (line.empty()) return {.complete = true, .size = end + 1};
    if (line.front() == ' ' || line.front() == '\t' || line.front() == ':') return {.status = Status::bad_request};
    if (const Status status = line_start_ == 0 ? check_request_line(line, names_) : Status::ok; status != Status::ok) {
      return {.status = status};
    }
    line_start_ = end + 1;
  }
  scanned_ = text.size();
  if (line_start_ == 0 && text.size() >= limits.request_line) return {.status = Status::uri_too_long};
  return {.status = text.size() == limits.head ? Status::fields_too_large : Status::ok};
}

// The head is whole, so each callback gets its whole piece at once.
const llhttp_settings_t HeadParser::callbacks{
    .on_url =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          owner_of(parser).target_ = {at, size};
          return 0;
        },
    .on_header_field =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          auto& self = owner_of(parser);
          if (self.field_count_ == max_fields) return int{HPE_USER};
          self.fields_[self.field_count_++] = {.name = {at, size}};
          return 0;
        },
    .on_header_value =
        [](llhttp_t* parser, const char* at, std::size_t size) {
          auto& self = owner_of(parser);
          self.fields_[self.field_count_ - 1].value = trimmed({at, size});
          return 0;
        },
    .on_headers_complete = [](llhttp_t* /*parser*/) { return int{HPE_PAUSED}; },
};

// The fields that decide how the message itself is read.
struct HeadParser::Survey {
  std::size_t hosts = 0;
  std::size_t transfer_encodings = 0;
  std::string_view host;
  std::string_view transfer_encoding;
  Expectations expects;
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

// Each step sets all of its own part of the head, which costs less than clearing the whole first.
Status HeadParser::parse(std::string_view text) {
  Request& request = head_.request;
  request.host = {};
  head_.unless_forwarded = Status::ok;
  if (const Status status = tokenise(text); status == Status::ok) {
    request.method = method_of(parser_.method);
  } else if (const Status again = tokenise_strange_method(text, status); again != Status::ok) {
    return again;
  }
  head_.old_client = parser_.http_minor == 0;
  request.method_name = {text.begin(), target_.begin() - 1};
  request.version = head_.old_client ? "1.0" : "1.1";
  request.fields = {fields_.data(), field_count_};

  const Survey survey = survey_fields();
  if (survey.hosts > 1 || (survey.hosts == 0 && !head_.old_client)) return Status::bad_request;  // RFC 9112 §3.2
  if (const Status status = read_target(survey.host, survey.hosts == 1); status != Status::ok) return status;
  return read_framing(survey);
}

// llhttp has a fixed list of methods, some of them only for other protocols. So it is shown one that it knows. A head
// that is at fault elsewhere fails again.
Status HeadParser::tokenise_strange_method(std::string_view text, Status refusal) {
  const std::string_view name = text.substr(0, text.find(' '));
  if (name == "CONNECT") return refusal;  // its target has a form of its own
  head_.request.method = Method::unknown;
  head_.unless_forwarded = std::ranges::all_of(name, in_usual_method) ? refusal : Status::bad_request;
  return tokenise(text.substr(name.size()), "PUT");
}

// Reads `text` as if `stand_in` came before it.
Status HeadParser::tokenise(std::string_view text, std::string_view stand_in) {
  llhttp_init(&parser_, HTTP_REQUEST, &callbacks);
  parser_.data = this;
  parser_.lenient_flags = LENIENT_VERSION;  // RFC 9110 §2.5: a later minor version is read as the one we know
  field_count_ = 0;
  if (!stand_in.empty()) llhttp_execute(&parser_, stand_in.data(), stand_in.size());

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

// A field that comes to matter here must also be heeded, or declined, in usual_head.cpp.
HeadParser::Survey HeadParser::survey_fields() {
  Survey survey;
  head_.request.selective = false;
  for (const auto& [name, value] : head_.request.fields) {
    if (equals_ignoring_case(name, "host")) {
      ++survey.hosts;
      survey.host = value;
    } else if (cache::is_selective(name)) {
      head_.request.selective = true;
    } else if (equals_ignoring_case(name, "connection")) {
      survey.add_connection_options(value);
    } else if (equals_ignoring_case(name, "transfer-encoding")) {
      ++survey.transfer_encodings;
      survey.transfer_encoding = value;
    } else if (equals_ignoring_case(name, "expect")) {
      survey.expects.add(value);
    }
  }
  return survey;
}

Status HeadParser::read_target(std::string_view authority, bool named) {
  Request& request = head_.request;
  request.authority = authority;
  if (named) {
    request.host = host_of(authority);
    if (request.host.empty()) return Status::bad_request;
  }
  // RFC 9112 §3.2.3 and §3.2.4: these two name no path.
  const bool options = parser_.method == HTTP_OPTIONS;
  if (request.method == Method::connect || (options && target_ == "*")) {
    request.target = request.path = target_;
    return Status::ok;
  }
  if (!split_target(target_, request)) return Status::bad_request;
  if (request.path.empty()) supply_path(options);
  return Status::ok;
}

// RFC 9112 §3.2.1 and §3.2.4, for a target in absolute form that has none.
void HeadParser::supply_path(bool options) {
  Request& request = head_.request;
  rooted_target_[0] = options && request.target.empty() ? '*' : '/';
  request.target = {rooted_target_.data(), std::ranges::copy(request.target, &rooted_target_[1]).out};
  request.path = request.target.substr(0, 1);
}

Status HeadParser::read_framing(const Survey& survey) {
  const bool old = head_.old_client;
  const bool has_length = (parser_.flags & F_CONTENT_LENGTH) != 0;
  if (survey.transfer_encodings > 0) {
    if (old || survey.transfer_encodings > 1 || has_length) return Status::bad_request;  // RFC 9112 §6.1
    if (const Status status = check_transfer_coding(survey.transfer_encoding); status != Status::ok) return status;
  }
  if (survey.expects.other && !old) return Status::expectation_failed;

  Request& request = head_.request;
  request.content_length = parser_.content_length > 0 ? std::optional{parser_.content_length} : std::nullopt;
  request.has_content = survey.transfer_encodings > 0 || parser_.content_length > 0;
  request.expects_continue = request.has_content && survey.expects.to_continue;

  // What follows a CONNECT may be meant for the tunnel that it does not get.
  if (survey.close || (old && !survey.keep_alive) || request.method == Method::connect) {
    head_.persistence = Persistence::close;
  } else {
    head_.persistence = old ? Persistence::keep_alive : Persistence::implied;
  }
  return Status::ok;
}

}  // namespace headway::http
