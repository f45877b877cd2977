// The statuses that the edge sends, and the fixed pages that explain them. Any thread may use them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace headway::http {

// In the order of their codes.
enum class Status : std::uint8_t {
  ok,
  partial_content,
  moved_permanently,
  not_modified,
  bad_request,
  forbidden,
  not_found,
  method_not_allowed,
  request_timeout,
  precondition_failed,
  content_too_large,
  uri_too_long,
  range_not_satisfiable,
  expectation_failed,
  misdirected_request,
  fields_too_large,
  internal_error,
  not_implemented,
  bad_gateway,
  unavailable,
  version_not_supported,
  count_,
};

inline constexpr auto status_count = static_cast<std::size_t>(Status::count_);

std::uint16_t code_of(Status status);
// Such as "404 Not Found".
std::string_view code_and_reason(Status status);

// The header fields, the empty line and the body of a response that carries no file.
struct Page {
  std::string text;
  std::size_t fields_size = 0;
};

// The first call builds them all, and they last as long as the process.
const Page& page_of(Status status);

}  // namespace headway::http
