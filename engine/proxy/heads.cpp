#include "engine/proxy/heads.hpp"

#include <array>

#include "engine/base/ascii.hpp"
#include "engine/cache/storing.hpp"

namespace headway::proxy {
namespace {

using cache::Answer;

std::string_view reason_phrase(std::uint16_t status) {
  switch (status) {
    case 200:
      return "OK";
    case 206:
      return "Partial Content";
    case 304:
      return "Not Modified";
    case 405:
      return "Method Not Allowed";
    case 416:
      return "Range Not Satisfiable";
    case 504:
      return "Gateway Timeout";
    case 508:
      return "Loop Detected";
    default:
      return "Bad Gateway";
  }
}

std::string status_line(std::uint16_t status, std::string_view reason) {
  return ("HTTP/1.1 " + std::to_string(status)).append(" ").append(reason).append("\r\n");
}

void add_field(std::string& text, std::string_view name, std::string_view value) {
  text.append(name).append(": ").append(value).append("\r\n");
}

// RFC 9110 §15.3.7, §15.4.5 and §15.5.17. A 416 has no lifetime, lest a cache that ignores ranges should keep it.
bool belongs_in(Answer answer, std::string_view name) {
  if (cache::same_name(name, "content-length")) return false;
  if (answer == Answer::whole) return true;
  if (answer == Answer::part) return !cache::same_name(name, "content-range");
  if (answer == Answer::unsatisfiable && cache::is_among(name, {"cache-control", "cdn-cache-control", "expires"})) {
    return false;
  }
  return !cache::is_among(name, {"content-type", "content-encoding", "content-language", "content-range"});
}

cache::FieldList range_fields(cache::Fields request) {
  cache::FieldList fields;
  for (const auto& [name, value] : request) {
    if (cache::is_among(name, {"range", "if-range"})) fields.add(name, value);
  }
  return fields;
}

// RFC 9111 §4.3.2. A body of unknown size is taken for an empty one, of which no range is given.
cache::Selection selection_for(const Request& request, const Response& response, Ours ours, cache::WallTime now) {
  cache::Selection selection;
  if (ours != Ours::nothing && response.status == 200) {
    const auto representation =
        cache::representation_of(response.fields.view(), response.size.value_or(0), response.received);
    const cache::FieldList range = ours == Ours::range ? range_fields(request.fields.view()) : cache::FieldList{};
    const cache::Fields fields = ours == Ours::range ? range.view() : request.fields.view();
    selection = cache::select(fields, request.method == "GET", representation, cache::Role::cache, now);
  }
  if (selection.answer == Answer::whole) selection.range = {0, response.size.value_or(open_end)};
  return selection;
}

// RFC 9110 §14.4.
std::string content_range_value(ByteRange range, std::uint64_t size) {
  const std::string part = range.size() > 0 ? std::to_string(range.first) + "-" + std::to_string(range.end - 1) : "*";
  return "bytes " + part + "/" + std::to_string(size);
}

}  // namespace

std::string head_text(const cache::ResponseHead& head) {
  std::string text = status_line(head.status, head.reason);
  for (const auto& [name, value] : head.fields) add_field(text, name, value);
  return text;
}

Head head_for(const Request& request, const Response& response, const Presentation& presentation, cache::WallTime now) {
  const auto [answer, range] = selection_for(request, response, presentation.ours, now);
  const std::uint16_t status = answer == Answer::whole ? response.status : static_cast<std::uint16_t>(answer);
  std::string text = status_line(status, answer == Answer::whole ? response.reason : reason_phrase(status));

  const cache::FieldList shared = presentation.age ? cache::stored_fields(response.head(), now) : cache::FieldList{};
  for (const auto& [name, value] : presentation.age ? shared.view() : response.fields.view()) {
    if (belongs_in(answer, name)) add_field(text, name, value);
  }
  const bool bodiless = status == 204 || status == 304;
  if (response.size && !bodiless) add_field(text, "Content-Length", std::to_string(range.size()));
  if (answer == Answer::part || answer == Answer::unsatisfiable) {
    add_field(text, "Content-Range", content_range_value(range, *response.size));
  }
  if (presentation.age) add_field(text, "Age", std::to_string(presentation.age->count()));
  cache::CacheStatus cache_status = presentation.status;
  if (cache_status.forward_status == status) cache_status.forward_status.reset();
  add_field(text, "Cache-Status", cache::to_string(cache_status));

  if (bodiless || request.method == "HEAD") return {.status = status, .text = std::move(text)};
  return {status, std::move(text), response.size ? Extent::stated : Extent::unknown, range};
}

void send_page(Downstream& downstream, std::uint16_t status, std::string_view cache_status, cache::WallTime now) {
  const std::string body = status == 200 ? "" : std::to_string(status).append(" ").append(reason_phrase(status)) + "\n";
  std::string text = status_line(status, reason_phrase(status));
  add_field(text, "Date", cache::HttpDate{now}.text());
  if (status == 405) add_field(text, "Allow", "OPTIONS");  // RFC 9110 §15.5.6
  if (!body.empty()) add_field(text, "Content-Type", "text/plain");
  add_field(text, "Content-Length", std::to_string(body.size()));
  add_field(text, "Cache-Status", cache_status);

  const bool is_head = downstream.request().method == "HEAD";
  downstream.send_head(status, std::move(text), is_head ? Extent::none : Extent::stated);
  if (!is_head) downstream.send_copy(as_octets(body));
  downstream.send_end();
}

std::string_view detail_of(origin::Failure failure) {
  constexpr auto tokens = std::to_array<std::string_view>({"origin-unreachable", "origin-untrusted", "connect-timeout",
                                                           "origin-timeout", "origin-closed", "origin-malformed"});
  static_assert(tokens.size() == static_cast<std::size_t>(origin::Failure::malformed) + 1);
  return tokens[static_cast<std::size_t>(failure)];
}

}  // namespace headway::proxy
