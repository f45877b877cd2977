#include "engine/origin/forwarding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <string>

namespace headway::origin {
namespace {

using cache::is_among;
using cache::same_name;

std::string cdn_info(EdgeId edge) {
  return fmt::format("headway; edge={:016x}", static_cast<std::uint64_t>(edge));
}

// RFC 9110 §7.6.3.
std::string via(std::string_view received_version) {
  return fmt::format("{} headway", received_version);
}

// RFC 9110 §7.6.1. Connection cannot take away the length of a message, the guard against loops, or an
// expectation that the client is waiting on. Trailer goes because trailers do.
bool is_forwarded(std::string_view name, cache::Fields fields) {
  if (is_among(name, {"content-length", "cdn-loop", "expect"})) return true;
  return !cache::is_hop_by_hop(name, fields) && !same_name(name, "trailer");
}

// RFC 9110 §7.6.2. It means nothing to other methods.
std::optional<std::uint64_t> max_forwards(std::string_view method, cache::Fields request) {
  if (method != "OPTIONS" && method != "TRACE") return std::nullopt;
  return cache::parse_digits(cache::first_value(request, "max-forwards").value_or(""));
}

// Whether an origin could take the field for one in which we vouch for the client. CGI spells '-' and '_' alike.
bool speaks_for_us(std::string_view name) {
  std::string dashed{name};
  std::ranges::replace(dashed, '_', '-');
  return is_among(dashed, {"x-forwarded-for", "x-forwarded-proto"});
}

// One line, as many origins read only the first or the last.
std::string appended(cache::Fields fields, std::string_view name, std::string_view ours) {
  std::string list;
  for (const cache::Field& field : fields) {
    if (same_name(field.name, name) && !field.value.empty()) list.append(field.value).append(", ");
  }
  return (is_forwarded(name, fields) ? list : "").append(ours);
}

}  // namespace

bool has_looped(cache::Fields request, EdgeId edge) {
  return std::ranges::any_of(request, [edge](const cache::Field& field) {
    return same_name(field.name, "cdn-loop") && field.value.find(cdn_info(edge)) != std::string_view::npos;
  });
}

bool is_last_hop(std::string_view method, cache::Fields request) {
  return max_forwards(method, request) == 0;
}

cache::FieldList fields_for_origin(const Arrival& request, EdgeId edge) {
  const std::optional<std::uint64_t> hops = max_forwards(request.method, request.fields);
  cache::FieldList fields;
  if (!request.authority.empty()) fields.add("Host", request.authority);  // RFC 9112 §3.2.2
  for (const auto& [name, value] : request.fields) {
    if (!is_forwarded(name, request.fields) || speaks_for_us(name)) continue;
    if (is_among(name, {"host", "via", "cdn-loop"}) || (hops && same_name(name, "max-forwards"))) continue;
    if (request.version == "1.0" && same_name(name, "expect")) continue;  // RFC 9110 §10.1.1
    fields.add(name, value);
  }
  if (hops) fields.add("Max-Forwards", std::to_string(std::max<std::uint64_t>(*hops, 1) - 1));
  fields.add("Via", appended(request.fields, "via", via(request.version)));
  fields.add("CDN-Loop", appended(request.fields, "cdn-loop", cdn_info(edge)));
  fields.add("X-Forwarded-For", appended(request.fields, "x-forwarded-for", to_string(request.client)));
  fields.add("X-Forwarded-Proto", request.secure ? "https" : "http");
  return fields;
}

cache::FieldList fields_for_client(const ResponseHead& response, cache::WallTime now) {
  const cache::Fields received = response.fields.view();
  const bool interim = response.status < 200;
  const bool lengthless = interim || response.status == 204;  // RFC 9110 §8.6
  cache::FieldList fields;
  for (const auto& [name, value] : received) {
    if (is_forwarded(name, received) && !(lengthless && same_name(name, "content-length"))) fields.add(name, value);
  }
  fields.add("Via", via(response.version));
  // RFC 9110 §6.6.1.
  if (!interim && !cache::has_field(fields.view(), "date")) fields.add("Date", cache::HttpDate{now}.text());
  return fields;
}

}  // namespace headway::origin
