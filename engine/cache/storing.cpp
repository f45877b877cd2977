#include "engine/cache/storing.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <initializer_list>

#include "engine/cache/validation.hpp"
#include "engine/cache/vary.hpp"

namespace headway::cache {
namespace {

bool is_one_of(int status, std::initializer_list<int> statuses) {
  return std::ranges::find(statuses, status) != statuses.end();
}

// RFC 9110 §15.1.
bool is_heuristically_cacheable(int status) {
  return is_one_of(status, {200, 203, 204, 206, 300, 301, 308, 404, 405, 410, 414, 501});
}

// The final statuses that RFC 9110 §15 defines.
bool is_understood(int status) {
  return (status >= 200 && status <= 206) || (status >= 300 && status <= 304) || (status >= 400 && status <= 417) ||
         (status >= 500 && status <= 505) || is_one_of(status, {307, 308, 421, 422, 426});
}

// These tell of one request's conditions, framing or sender, none of which is in the key. RFC 6585 itself forbids
// storing the last four.
bool is_about_the_request(int status) {
  return is_one_of(status, {304, 407, 408, 411, 412, 413, 416, 417, 421, 428, 429, 431, 511});
}

// §3, §3.3 and §5.2.2.3.
bool status_may_be_stored(const ResponseHead& response, const ResponseDirectives& directives) {
  if (response.status < 200 || response.status > 599 || is_about_the_request(response.status)) return false;
  if (response.status == 206) return content_range(response.fields).has_value();
  return !directives.must_understand || is_understood(response.status);
}

// §3.5.
bool is_shared_despite_authorization(const ResponseDirectives& directives) {
  return directives.is_public || directives.must_revalidate || directives.s_maxage;
}

// §3, but for its last condition. The rule on Set-Cookie is ours: §7.3 warns that the standard has none.
Refusal prohibition(const RequestHead& request, const ResponseHead& response, const ResponseDirectives& directives) {
  if (const Refusal refusal = refusal_of(request); refusal != Refusal::none) return refusal;
  if (!status_may_be_stored(response, directives)) return Refusal::status;
  if (directives.no_store && !directives.must_understand) return Refusal::no_store;
  if (directives.is_private) return Refusal::is_private;
  if (has_field(request.fields, "authorization") && !is_shared_despite_authorization(directives)) {
    return Refusal::authorization;
  }
  return has_field(response.fields, "set-cookie") ? Refusal::set_cookie : Refusal::none;
}

// A page made for one user often has no directive, or only one against reuse. Validation would not protect it, since
// its Last-Modified may be the same for every user.
bool may_be_personal(const ResponseDirectives& directives, std::optional<Seconds> stated) {
  return !stated || (!directives.is_public && (directives.no_cache || *stated == Seconds::zero()));
}

// §4.2.4, with §5.2.2.2, §5.2.2.4, §5.2.2.8 and §5.2.2.10.
bool forbids_stale_use(const ResponseDirectives& directives) {
  return directives.must_revalidate || directives.no_cache || directives.proxy_revalidate || directives.s_maxage;
}

// The operator's maximum runs from arrival. Were it set against the age, what has lain long in an upstream cache could
// never be fresh here.
Freshness freshness_of(Fields response, const ResponseDirectives& directives, Duration lifetime, const Policy& policy,
                       const Timing& timing) {
  const Duration age = initial_age(response, timing);
  const Duration most = std::chrono::floor<Seconds>(age) + std::min<Duration>(policy.max_lifetime, max_delta);
  Freshness freshness{.born = timing.received - age,
                      .lifetime = directives.no_cache ? Duration::zero() : std::min(lifetime, most),
                      .while_revalidating = directives.stale_while_revalidate.value_or(Seconds::zero()),
                      .never_stale = forbids_stale_use(directives)};
  if (directives.stale_if_error) freshness.if_error = *directives.stale_if_error;
  return freshness;
}

bool has_stale_window(const Freshness& freshness, Instant now) {
  const Duration window = std::max(freshness.while_revalidating, freshness.if_error.value_or(Freshness::Window{}));
  return !freshness.never_stale && freshness.age(now) < freshness.lifetime + window;
}

}  // namespace

std::string_view name_of(Refusal refusal) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"", "method", "request-content", "request-no-store", "status", "no-store", "private", "authorization",
       "set-cookie", "cookie", "vary", "no-lifetime", "too-large", "no-room"});
  static_assert(names.size() == static_cast<std::size_t>(Refusal::no_room) + 1);
  return names[static_cast<std::size_t>(refusal)];
}

// Content is in no key, and yet an origin may act on it (RFC 9110 §9.3.1).
Refusal refusal_of(const RequestHead& request) {
  if (request.method != "GET") return Refusal::method;
  if (request.has_content) return Refusal::request_content;
  return request_directives(request.fields).no_store ? Refusal::request_no_store : Refusal::none;
}

Assessment assess(const RequestHead& request, const ResponseHead& response, const Policy& policy,
                  const Timing& timing) {
  const ResponseDirectives directives = response_directives(response.fields);
  if (const Refusal refusal = prohibition(request, response, directives); refusal != Refusal::none) return {refusal};
  std::optional<std::string> vary = vary_names(response.fields);
  if (!vary) return {Refusal::vary};

  const std::optional<Seconds> stated = explicit_lifetime(response.fields, directives, timing.date);
  if (!stated && !directives.is_public && !is_heuristically_cacheable(response.status)) return {Refusal::no_lifetime};
  if (may_be_personal(directives, stated)) {
    if (has_field(request.fields, "cookie")) return {Refusal::cookie};
    if (has_field(request.fields, "authorization") && !directives.is_public) return {Refusal::authorization};
  }

  const Duration lifetime = stated ? *stated : heuristic_lifetime(response.fields, policy, timing.date);
  Freshness freshness = freshness_of(response.fields, directives, lifetime, policy, timing);
  // However long it took to come, it may serve the requests that were waiting for it.
  const bool windowed = has_stale_window(freshness, timing.requested);
  if (!freshness.fresh(timing.requested) && !windowed && !has_validator(response.fields)) return {Refusal::no_lifetime};
  // What was never meant to be fresh is kept to be validated, and for nothing else.
  if (!windowed && lifetime == Duration::zero()) freshness.never_stale = true;
  return {.freshness = freshness, .vary = *std::move(vary)};
}

FieldList stored_fields(const ResponseHead& response, WallTime received) {
  const std::vector<std::string> withheld = response_directives(response.fields).withheld;
  FieldList kept;
  for (const auto& [name, value] : response.fields) {
    if (describes_one_message(name, response) || same_name(name, "age")) continue;
    if (std::ranges::none_of(withheld, std::bind_front(same_name, name))) kept.add(name, value);
  }
  if (!has_field(kept.view(), "date")) kept.add("Date", HttpDate{received}.text());  // RFC 9110 §6.6.1
  return kept;
}

}  // namespace headway::cache
