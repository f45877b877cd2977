// The parsers of field values, and of an origin's responses. The pieces are a request's target, its fields, and all
// that an origin sends back.
#include <gtest/gtest.h>

#include <deque>

#include "engine/cache/dictionary.hpp"
#include "engine/cache/key.hpp"
#include "engine/cache/storing.hpp"
#include "engine/cache/validation.hpp"
#include "engine/cache/vary.hpp"
#include "engine/http/target.hpp"
#include "engine/origin/forwarding.hpp"
#include "engine/origin/response_reader.hpp"
#include "tests/fuzz/target.hpp"

namespace headway::cache {
namespace {

constexpr WallTime today{Seconds{1'000'000'000}};

// Each value in a block of its own.
class ExactFields {
 public:
  void add(std::string_view name, std::string_view value) {
    fields_.push_back({.name = copies_.emplace_back(name).text(), .value = copies_.emplace_back(value).text()});
  }
  [[nodiscard]] Fields view() const { return fields_; }

 private:
  std::deque<fuzz::Exact> copies_;
  std::vector<Field> fields_;
};

void check_value(std::string_view value) {
  if (const std::optional<WallTime> date = parse_http_date(value, today)) {
    EXPECT_TRUE(parse_http_date(HttpDate{*date}.text(), today) == date) << value;
  }
  for (const auto& [key, item] : parse_dictionary(value).value_or(Dictionary{})) EXPECT_TRUE(is_token(key)) << key;
  EXPECT_TRUE(value.starts_with(http::host_of(value)));
}

// A file's name cannot leave its root, and a redirect cannot leave its site.
void check_target(std::string_view target) {
  http::Request request;
  http::FilePath path;
  if (target.empty() || !http::split_target(target, request) || request.path.empty()) return;
  if (path.assign(request.path) != http::Status::ok) return;
  EXPECT_EQ(("/" + std::string{path.name()} + "/").find("/../"), std::string::npos);
  EXPECT_EQ(path.name().find('\0'), std::string_view::npos);
  const std::string_view location = path.as_folder(request.query());
  EXPECT_TRUE(is_field_text(location) && !location.starts_with("//") && !location.starts_with("/\\")) << location;
}

void check_caching(std::string_view target, Fields request, const ResponseHead& response, std::uint64_t size) {
  const Instant now{std::chrono::hours{1}};
  const Assessment assessment = assess({.method = "GET", .fields = request}, response, {}, {now, now, today});
  EXPECT_FALSE(assessment.freshness.fresh(now + Policy{}.max_lifetime));
  judge(assessment.freshness, request_directives(request), now + Seconds{5});
  may_stand_in(assessment.freshness, request_directives(request), now + Seconds{5});

  for (const Role role : {Role::origin, Role::cache}) {
    const Selection chosen = select(request, true, representation_of(response.fields, size, today), role, today);
    EXPECT_TRUE(chosen.range.first <= chosen.range.end && chosen.range.end <= size);
    EXPECT_TRUE(chosen.answer != Answer::part || chosen.range.size() > 0);
  }
  if (const std::optional<ContentRange> part = content_range(response.fields)) {
    EXPECT_TRUE(part->range.first < part->range.end && part->range.end <= part->size);
  }

  const FieldList stored = stored_fields(response, today);
  const FieldList updated = updated_fields(stored.view(), response, today);
  validation_request(request, updated.view());
  confirms(response.fields, stored.view());
  head_confirms(response.fields, stored.view(), size);
  may_combine(response.fields, stored.view(), today);

  const Resource resource{.authority = "example.com", .path = target.starts_with('/') ? target : "/"};
  for (const Url& url : invalidated_by("POST", resource, response)) EXPECT_EQ(url.authority, resource.authority);
  static KeyBuilder keys;
  if (keys.assign(1, resource, {}) && !assessment.vary.empty() && keys.variant(assessment.vary, 1, request)) {
    EXPECT_TRUE(same_variant(assessment.vary, request, request));
  }
}

// The body, and how it ended.
std::string read_body(origin::ResponseReader& reader, std::string_view text, std::size_t part) {
  std::string body;
  for (fuzz::Input input{text}; !input.empty() && !reader.complete();) {
    const fuzz::Exact bytes{input.take(part)};
    const origin::ResponseReader::Body more = reader.take_body(bytes.text());
    body += more.bytes;
    if (more.malformed) return body + " (malformed)";
  }
  return body + (reader.complete() ? " (complete)" : " (unfinished)");
}

bool read_head(origin::ResponseReader& reader, fuzz::Input& input) {
  using Line = origin::ResponseReader::Line;
  for (std::size_t end = 0; (end = input.rest().find('\n')) != std::string_view::npos;) {
    const Line line = reader.take_line(fuzz::Exact{input.take(end + 1)}.text());
    if (line == Line::head || line == Line::malformed) return line == Line::head;
  }
  return false;
}

void check_response(std::string_view target, Fields request, fuzz::Input input) {
  origin::ResponseReader reader{false};
  origin::ResponseReader trickled{false};
  fuzz::Input copy = input;
  if (!read_head(reader, input) || !read_head(trickled, copy)) return;
  EXPECT_EQ(read_body(reader, input.rest(), input.rest().size()), read_body(trickled, input.rest(), 1));

  const origin::ResponseHead& head = reader.head();
  const FieldList forwarded = origin::fields_for_client(head, today);
  ExactFields fields;
  for (const auto& [name, value] : forwarded.view()) {
    EXPECT_TRUE(is_token(name) && is_field_text(value) && !same_name(name, "transfer-encoding")) << name;
    if (same_name(name, "content-length")) EXPECT_TRUE(parse_digits(value) == head.content_length);
    fields.add(name, value);
    check_value(fields.view().back().value);
  }
  EXPECT_TRUE(is_field_text(head.reason));
  check_caching(target, request, {.status = head.status, .reason = head.reason, .fields = fields.view()},
                head.content_length.value_or(0));
}

// The request is held to what both versions of HTTP let through.
void run_fields(std::string_view text) {
  const std::string whole = fuzz::inflated(text);
  fuzz::Input input{whole};
  const fuzz::Exact target{input.piece().rest()};
  if (!std::ranges::all_of(target.text(), [](char c) { return c > ' ' && c <= '~'; })) return;
  check_target(target.text());

  ExactFields request;
  for (fuzz::Input lines = input.piece(); !lines.empty();) {
    fuzz::Input line{lines.until("\n")};
    const std::string_view name = line.until(":");
    if (!is_token(name) || !is_field_text(line.rest())) continue;
    request.add(name, trimmed(line.rest()));
    check_value(request.view().back().value);
  }
  check_response(target.text(), request.view(), input.piece());
}

fuzz::Seeds fields_seeds() {
  return {fuzz::joined({"/a/./b/../%41%2f?q", "Range: bytes=1-2, -3\nIf-Range: \"v\"\nAccept-Encoding: gzip;q=0.5, br",
                        "HTTP/1.1 200 OK\r\nContent-Length: 5, 5\r\nETag: \"v\"\r\nVary: Accept-Encoding, a\r\n"
                        "Cache-Control: max-age=\"9\", private=\"a, b\", stale-if-error=1\r\nAge: 2\r\n\r\nhello"}),
          fuzz::joined({"http://[::1]:80/a//", "If-None-Match: W/\"v\", *\nIf-Match: \"w\"\nCache-Control: max-stale=1",
                        "HTTP/1.1 103 Hints\r\nLink: <a>\r\n\r\nHTTP/1.1 301\r\nTransfer-Encoding: chunked\r\n"
                        "CDN-Cache-Control: max-age=1, a=(1.5 :YQ==: ?1);b=\"c\", d=e\r\nLocation: ../c?d#e\r\n"
                        "Content-Location: http://example.com:80/./x\r\n\r\n2;a\r\nab\r\n0\r\nT: x\r\n\r\n"}),
          fuzz::joined({"/",
                        "If-Modified-Since: Sunday, 06-Nov-94 08:49:37 GMT\nPragma: no-cache\nCookie: a\n"
                        "If-Unmodified-Since: Sun Nov  6 08:49:37 1994\nAuthorization: b\nAccept-Language: en, de",
                        "HTTP/1.0 206 Part\nContent-Range: bytes 0-1/9\nDate: Sun, 09 Sep 2001 01:46:37 GMT\n"
                        "Last-Modified: Sun, 06 Nov 1994 08:49:37 GMT\nExpires: Fri, 31 Dec 9999 23:59:59 GMT\n"
                        "Connection: a,\n b\nVary: Accept-Language\nSet-Cookie: c\n\nab"})};
}

}  // namespace
}  // namespace headway::cache

const headway::fuzz::Target headway::fuzz::fields_target{"fields", cache::fields_seeds, cache::run_fields};
