// A request as every version of HTTP has it. Its views point into the bytes that it was parsed from.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "engine/cache/fields.hpp"

namespace headway::http {

enum class Method : std::uint8_t {
  get,
  head,
  not_allowed,  // a standard method that no file supports
  unknown,
};

using cache::Field;

struct Request {
  Method method = Method::unknown;
  std::string_view host;   // without the port; empty if an HTTP/1.0 client named none
  std::string_view path;   // still percent-encoded
  std::string_view query;  // with its question mark, or empty
  std::span<const Field> fields;
  bool selective = false;  // some field may be a precondition or a range
};

}  // namespace headway::http
