// A request as every version of HTTP has it. Its views point into the bytes that it was parsed from.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/cache/fields.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http {

enum class Method : std::uint8_t {
  get,
  head,
  connect,
  not_allowed,  // any other standard method: no file supports them
  unknown,
};

using cache::Field;

// What the Expect fields of a request ask for (RFC 9110 §10.1.1).
struct Expectations {
  bool to_continue = false;
  bool other = false;

  void add(std::string_view value) {
    if (!value.empty()) (equals_ignoring_case(value, "100-continue") ? to_continue : other) = true;
  }
};

struct Request {
  std::string_view method_name;
  std::string_view version;    // such as "1.1"
  std::string_view authority;  // empty if an HTTP/1.0 client named none
  std::string_view host;       // the same without its port
  std::string_view target;     // the path and query as they came, or "*"
  std::string_view path;       // still percent-encoded
  cache::Fields fields;
  std::optional<std::uint64_t> content_length;  // absent if there is no content, or if only its end will tell
  Method method = Method::unknown;
  bool has_content = false;
  bool expects_continue = false;  // the client may hold its content back until it is told to go on
  bool selective = false;         // some field may be a precondition, a range or a cache directive

  [[nodiscard]] bool reads() const { return method == Method::get || method == Method::head; }
  // With its question mark, or empty.
  [[nodiscard]] std::string_view query() const { return target.substr(path.size()); }
};

// The connection that a request came by. A request for a file never has to ask about it.
struct Requester {
  const tcp::Transport& transport;
  tcp::StreamId stream;
  bool crowded = false;  // it has many other requests in hand

  [[nodiscard]] tcp::Remote remote() const { return transport.remote(stream); }
};

}  // namespace headway::http
