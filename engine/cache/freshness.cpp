#include "engine/cache/freshness.hpp"

#include <array>

#include "engine/base/ascii.hpp"

namespace headway::cache {
namespace {

constexpr Seconds max_heuristic_lifetime = std::chrono::days{1};

// §4.2: a cache reads a date whatever its case.
std::optional<WallTime> lenient_date(Fields response, std::string_view name, WallTime now) {
  const std::string_view value = first_value(response, name).value_or("");
  std::array<char, 40> text{};
  if (value.size() > text.size()) return std::nullopt;
  const bool zoned = value.size() > 3 && same_name(value.substr(value.size() - 3), "gmt");
  for (std::size_t i = 0; i < value.size(); ++i) {
    const bool capital = i == 0 || value[i - 1] == ' ' || value[i - 1] == '-' || (zoned && i + 3 >= value.size());
    const char small = to_lower(value[i]);
    text[i] = capital && small >= 'a' && small <= 'z' ? static_cast<char>(small - 'a' + 'A') : small;
  }
  return parse_http_date({text.data(), value.size()}, now);
}

WallTime date_value(Fields response, WallTime received) {
  return lenient_date(response, "date", received).value_or(received);
}

Seconds time_between(WallTime earlier, WallTime later) {
  return std::clamp(later - earlier, Seconds::zero(), max_delta);
}

// §5.1: the first member of a list counts, and a value that is no number is ignored.
Seconds age_value(Fields response) {
  std::string_view list = first_value(response, "age").value_or("");
  return parse_delta_seconds(take_list_element(list)).value_or(Seconds::zero());
}

// §5.2.1.1, §5.2.1.3 and §5.2.1.4.
bool is_young_enough(const Freshness& stored, const RequestDirectives& request, Duration age) {
  if (request.no_cache || (request.max_age && age >= *request.max_age)) return false;
  return !request.min_fresh || age + *request.min_fresh <= stored.lifetime;
}

// §5.2.1.1 and §5.2.1.2: max-age without max-stale asks for nothing stale.
bool tolerates(const RequestDirectives& request, Duration staleness) {
  return request.max_stale ? staleness <= *request.max_stale : !request.max_age;
}

}  // namespace

std::optional<Seconds> explicit_lifetime(Fields response, const ResponseDirectives& directives, WallTime received) {
  if (directives.s_maxage) return directives.s_maxage;
  if (directives.max_age) return directives.max_age;
  if (directives.targeted || !has_field(response, "expires")) return std::nullopt;
  const std::optional<WallTime> expires = lenient_date(response, "expires", received);
  return expires ? time_between(date_value(response, received), *expires) : Seconds::zero();  // §5.3
}

Duration heuristic_lifetime(Fields response, const Policy& policy, WallTime received) {
  if (policy.default_lifetime) return std::min<Duration>(*policy.default_lifetime, max_delta);
  const std::optional<WallTime> modified = lenient_date(response, "last-modified", received);
  if (!modified) return Duration::zero();
  return std::min(time_between(*modified, date_value(response, received)) / 10, max_heuristic_lifetime);
}

// Two dates in whole seconds differ by one whenever a second ticks between them, which shows no age at all.
Duration initial_age(Fields response, const Timing& timing) {
  const Seconds apparent_age = time_between(date_value(response, timing.date), timing.date);
  const Duration corrected_age_value = age_value(response) + (timing.received - timing.requested);
  return apparent_age > Seconds{1} ? std::max<Duration>(apparent_age, corrected_age_value) : corrected_age_value;
}

Verdict judge(const Freshness& stored, const RequestDirectives& request, Instant now) {
  if (request.origin_condition) return Verdict::bypass;
  const Duration age = stored.age(now);
  const bool young_enough = is_young_enough(stored, request, age);
  if (stored.fresh(now)) return young_enough ? Verdict::hit : Verdict::unwanted;

  const Duration staleness = age - stored.lifetime;
  if (stored.never_stale || !young_enough || !tolerates(request, staleness)) return Verdict::stale;
  if (staleness < stored.while_revalidating) return Verdict::stale_hit;
  return request.max_stale ? Verdict::hit : Verdict::stale;
}

bool may_stand_in(const Freshness& stored, const RequestDirectives& request, Instant now) {
  if (request.origin_condition || (stored.never_stale && !stored.fresh(now))) return false;
  const Duration staleness = stored.age(now) - stored.lifetime;
  if (request.stale_if_error) return staleness < *request.stale_if_error;
  return stored.if_error && staleness < *stored.if_error;
}

}  // namespace headway::cache
