#include "engine/http/access/asked.hpp"

#include <algorithm>

#include "engine/base/ascii.hpp"
#include "engine/http/target.hpp"

namespace headway::http::access {
namespace {

// Takes the separator too.
std::string_view take_until(char separator, std::string_view& text) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

std::string_view take_head_line(std::string_view& text) {
  const std::string_view line = take_until('\n', text);
  return line.ends_with('\r') ? line.substr(0, line.size() - 1) : line;
}

void note_field(Asked& asked, std::string_view name, std::string_view value) {
  if (equals_ignoring_case(name, "referer")) {
    asked.referer = trimmed(value);
  } else if (equals_ignoring_case(name, "user-agent")) {
    asked.user_agent = trimmed(value);
  } else if (asked.host.empty() && equals_ignoring_case(name, "host")) {
    asked.host = host_of(trimmed(value));
  }
}

}  // namespace

Asked Asked::in_head(std::string_view text) {
  std::string_view start = take_head_line(text);
  Asked asked{.method = take_until(' ', start), .target = start};
  if (const std::size_t space = start.rfind(" HTTP/"); space != std::string_view::npos) {
    asked.target = start.substr(0, space);
    asked.protocol = start.substr(space + 1);
  }
  // RFC 9112 §3.2.2: a target in absolute form overrides Host.
  if (Request absolute; !asked.target.empty() && asked.target[0] != '/' && split_target(asked.target, absolute)) {
    asked.host = absolute.host;
  }
  for (std::string_view line = take_head_line(text); !line.empty(); line = take_head_line(text)) {
    const std::string_view name = take_until(':', line);
    note_field(asked, name, line);
  }
  return asked;
}

Asked Asked::by_http2(const Request& request) {
  Asked asked{.method = request.method_name,
              .target = request.method == Method::connect ? request.authority : request.target,
              .protocol = "HTTP/2.0",
              .host = request.host};
  for (const auto& [name, value] : request.fields) note_field(asked, name, value);
  return asked;
}

}  // namespace headway::http::access
