#include "tests/fuzz/framing.hpp"

#include <gtest/gtest.h>
#include <llhttp.h>
#include <strings.h>

#include <cctype>
#include <charconv>

#include "engine/origin/forwarding.hpp"
#include "tests/fuzz/target.hpp"

namespace headway::fuzz {
namespace {

// RFC 9110 §5.6.2.
bool is_tchars(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](unsigned char c) {
    return std::isgraph(c) != 0 && std::string_view{"\"(),/:;<=>?@[\\]{}"}.find(static_cast<char>(c)) > 16;
  });
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

std::optional<std::uint64_t> whole_number(std::string_view digits, int base) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number, base);
  return error == std::errc{} && end == digits.end() ? std::optional{number} : std::nullopt;
}

// It ends in CRLF, and has no other control character but the tab.
std::optional<std::string_view> take_line(Input& stream) {
  if (stream.rest().find("\r\n") == std::string_view::npos) return std::nullopt;
  const std::string_view line = stream.until("\r\n");
  const bool clean = std::ranges::none_of(line, [](unsigned char c) { return c != '\t' && (c < 32 || c == 127); });
  return clean ? std::optional{line} : std::nullopt;
}

// RFC 9112 §5, up to and with the empty line.
bool take_fields(Input& stream, Message& message) {
  while (const std::optional<std::string_view> line = take_line(stream)) {
    if (line->empty()) return true;
    const std::size_t colon = line->find(':');
    if (colon == std::string_view::npos || !is_tchars(line->substr(0, colon))) return false;
    message.fields.emplace_back(line->substr(0, colon), without_blanks(line->substr(colon + 1)));
  }
  return false;
}

// RFC 9112 §7.1. An extension may be any text after a semicolon.
std::optional<std::string> take_chunks(Input& stream) {
  std::string content;
  while (const std::optional<std::string_view> line = take_line(stream)) {
    const std::string_view digits = line->substr(0, line->find_first_of("; \t"));
    const std::optional<std::uint64_t> size = whole_number(digits, 16);
    if (!size || (digits != *line && !without_blanks(line->substr(digits.size())).starts_with(';'))) break;
    Message trailers;
    if (*size == 0) return take_fields(stream, trailers) ? std::optional{content} : std::nullopt;
    content += stream.take(*size);
    if (stream.take(2) != "\r\n") break;
  }
  return std::nullopt;
}

std::vector<std::string> values_of(const Message& message, const char* wanted) {
  std::vector<std::string> values;
  for (const auto& [name, value] : message.fields) {
    if (strcasecmp(name.c_str(), wanted) == 0) values.push_back(value);
  }
  return values;
}

// RFC 9112 §6.3, with every doubt a refusal.
bool take_content(Input& stream, bool old_client, Message& message) {
  const std::vector<std::string> lengths = values_of(message, "content-length");
  const std::vector<std::string> codings = values_of(message, "transfer-encoding");
  if (lengths.size() + codings.size() > 1) return false;
  if (!codings.empty()) {
    message.content = take_chunks(stream);
    return !old_client && strcasecmp(codings[0].c_str(), "chunked") == 0;
  }
  const std::optional<std::uint64_t> length = lengths.empty() ? 0 : whole_number(lengths[0], 10);
  if (length && *length <= stream.rest().size()) message.content = stream.take(*length);
  return length.has_value();
}

}  // namespace

std::optional<Message> take_request(std::string_view& stream) {
  stream.remove_prefix(std::min(stream.find_first_not_of("\r\n"), stream.size()));
  Input input{stream};
  Input line{take_line(input).value_or("")};
  Message message{.method = std::string{line.until(" ")}, .target = std::string{line.until(" ")}};
  const bool visible = std::ranges::all_of(message.target, [](unsigned char c) { return std::isgraph(c) != 0; });
  if (!is_tchars(message.method) || message.target.empty() || !visible || line.take(7) != "HTTP/1.") return {};
  if (line.rest().size() != 1 || !whole_number(line.rest(), 10)) return {};
  if (!take_fields(input, message) || !take_content(input, line.rest() == "0", message)) return {};
  message.text = stream.substr(0, stream.size() - input.rest().size());
  stream = message.content ? input.rest() : "";
  return message;
}

void expect_llhttp_agrees(const Message& request) {
  static const llhttp_settings_t callbacks{.on_body =
                                               [](llhttp_t* parser, const char* at, std::size_t size) {
                                                 static_cast<std::string*>(parser->data)->append(at, size);
                                                 return 0;
                                               },
                                           .on_message_complete = [](llhttp_t* /*parser*/) { return int{HPE_PAUSED}; }};
  // It knows only some methods, and no later minor version.
  std::string text = "PUT" + std::string{request.text.substr(request.method.size())};
  char& minor = text[text.find('\r') - 1];
  minor = std::min(minor, '1');

  std::string content;
  llhttp_t parser;
  llhttp_init(&parser, HTTP_REQUEST, &callbacks);
  parser.data = &content;
  ASSERT_EQ(llhttp_execute(&parser, text.data(), text.size()), HPE_PAUSED) << llhttp_get_error_reason(&parser);
  EXPECT_EQ(llhttp_get_error_pos(&parser), text.data() + text.size());
  EXPECT_EQ(content, request.content);
}

// Laid out as libcurl does it, which writes the framing afresh.
void expect_one_request_for_origin(const proxy::Request& order, const std::string& content) {
  EXPECT_TRUE(order.terms.has_content || content.empty());
  EXPECT_EQ(order.terms.content_length.value_or(content.size()), content.size());
  const cache::FieldList fields = origin::fields_for_origin(
      {.method = order.method, .authority = order.authority, .version = order.version, .fields = order.fields.view()},
      origin::EdgeId{1});
  std::string text = order.method + " " + order.target + " HTTP/1.1\r\n";
  std::size_t lines = 1;
  for (const auto& [name, value] : fields.view()) {
    if (cache::same_name(name, "content-length")) continue;
    text.append(name).append(": ").append(value).append("\r\n");
    ++lines;
  }
  text += "Content-Length: " + std::to_string(content.size()) + "\r\n\r\n" + content;

  std::string_view stream = text;
  const std::optional<Message> request = take_request(stream);
  ASSERT_TRUE(request && request->content == content && stream.empty()) << testing::PrintToString(text);
  EXPECT_EQ(request->fields.size(), lines);
  EXPECT_EQ(values_of(*request, "host").size(), order.authority.empty() ? 0U : 1U);
  EXPECT_EQ(values_of(*request, "x-forwarded-for").size(), 1U);
  EXPECT_TRUE(request->target.starts_with('/') || request->target == "*");
}

}  // namespace headway::fuzz
