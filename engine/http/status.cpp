#include "engine/http/status.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>

namespace headway::http {
namespace {

constexpr auto status_texts = std::to_array<std::string_view>({
    "200 OK",
    "206 Partial Content",
    "301 Moved Permanently",
    "304 Not Modified",
    "400 Bad Request",
    "403 Forbidden",
    "404 Not Found",
    "405 Method Not Allowed",
    "408 Request Timeout",
    "412 Precondition Failed",
    "413 Content Too Large",
    "414 URI Too Long",
    "416 Range Not Satisfiable",
    "417 Expectation Failed",
    "421 Misdirected Request",
    "431 Request Header Fields Too Large",
    "500 Internal Server Error",
    "501 Not Implemented",
    "502 Bad Gateway",
    "503 Service Unavailable",
    "505 HTTP Version Not Supported",
});
static_assert(status_texts.size() == status_count);

// RFC 9110 §15.5.6 and §15.6.4.
std::string_view extra_fields(Status status) {
  if (status == Status::method_not_allowed || status == Status::not_implemented) return "Allow: GET, HEAD\r\n";
  return status == Status::unavailable ? "Retry-After: 1\r\n" : "";
}

std::array<Page, status_count> build_pages() {
  std::array<Page, status_count> pages;
  for (std::size_t i = 0; i < status_count; ++i) {
    const std::string body = fmt::format("{}\n", status_texts[i]);
    const std::string fields = fmt::format("{}Content-Length: {}\r\nContent-Type: text/plain\r\n\r\n",
                                           extra_fields(static_cast<Status>(i)), body.size());
    pages[i] = {.text = fields + body, .fields_size = fields.size()};
  }
  return pages;
}

}  // namespace

std::uint16_t code_of(Status status) {
  const std::string_view text = code_and_reason(status);
  std::uint16_t code = 0;
  std::from_chars(text.begin(), text.end(), code);
  return code;
}

std::string_view code_and_reason(Status status) {
  return status_texts[static_cast<std::size_t>(status)];
}

const Page& page_of(Status status) {
  static const auto pages = build_pages();
  return pages[static_cast<std::size_t>(status)];
}

}  // namespace headway::http
