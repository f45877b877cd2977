#include "engine/cache/directives.hpp"

#include <algorithm>
#include <functional>

#include "engine/base/ascii.hpp"
#include "engine/cache/dictionary.hpp"

namespace headway::cache {
namespace {

// RFC 9111 §5.2: token [ "=" ( token / quoted-string ) ].
struct Directive {
  [[nodiscard]] bool is(std::string_view lower_case) const { return equals_ignoring_case(name, lower_case); }

  std::string_view name;
  std::optional<std::string_view> argument;  // without its quotes, and empty if it is malformed
};

Directive parse_directive(std::string_view text) {
  const std::string_view name{text.begin(), std::ranges::find_if_not(text, std::cref(in_token))};
  text.remove_prefix(name.size());
  if (text.empty()) return {.name = name};
  if (text.size() >= 3 && text.starts_with("=\"") && text.ends_with('"'))
    return {name, text.substr(2, text.size() - 3)};
  const bool token = text.starts_with('=') && std::ranges::all_of(text.substr(1), std::cref(in_token));
  return {name, token ? text.substr(1) : ""};
}

// §4.2.1: the first occurrence counts, and one that is no number is taken for zero.
void set_seconds(std::optional<Seconds>& value, const Directive& directive) {
  if (!value) value = parse_delta_seconds(directive.argument.value_or("")).value_or(Seconds::zero());
}

// §5.2.1.
void apply_directive(const Directive& directive, RequestDirectives& to) {
  if (directive.is("max-stale") && !directive.argument && !to.max_stale) to.max_stale = max_delta;
  if (directive.is("max-stale")) set_seconds(to.max_stale, directive);
  if (directive.is("max-age")) set_seconds(to.max_age, directive);
  if (directive.is("min-fresh")) set_seconds(to.min_fresh, directive);
  if (directive.is("stale-if-error")) set_seconds(to.stale_if_error, directive);
  to.no_cache |= directive.is("no-cache");
  to.no_store |= directive.is("no-store");
  to.only_if_cached |= directive.is("only-if-cached");
}

// Without one of these, the rest of a response would be misread or wrongly reused.
bool is_indispensable(std::string_view name) {
  return is_among(name,
                  {"cache-control", "cdn-cache-control", "surrogate-control", "expires", "vary", "content-encoding"});
}

// §5.2.2.4 and §5.2.2.7. False if the directive is to be taken as unqualified, which is always allowed.
bool withhold_fields(const Directive& directive, std::vector<std::string>& withheld) {
  bool named = false;
  for (std::string_view list = directive.argument.value_or(""); !list.empty();) {
    const std::string_view name = take_list_element(list);
    if (name.empty()) continue;
    if (!std::ranges::all_of(name, std::cref(in_token)) || is_indispensable(name)) return false;
    withheld.emplace_back(name);
    named = true;
  }
  return named;
}

// §5.2.2. A needless argument spoils a directive that permits, and not one that forbids.
void apply_directive(const Directive& directive, ResponseDirectives& to) {
  if (directive.is("max-age")) set_seconds(to.max_age, directive);
  if (directive.is("s-maxage")) set_seconds(to.s_maxage, directive);
  if (directive.is("stale-while-revalidate")) set_seconds(to.stale_while_revalidate, directive);
  if (directive.is("stale-if-error")) set_seconds(to.stale_if_error, directive);
  to.no_cache |= directive.is("no-cache") && !withhold_fields(directive, to.withheld);
  to.is_private |= directive.is("private") && !withhold_fields(directive, to.withheld);
  to.no_store |= directive.is("no-store");
  to.must_revalidate |= directive.is("must-revalidate");
  to.proxy_revalidate |= directive.is("proxy-revalidate");
  to.is_public |= directive.is("public") && !directive.argument;
  to.must_understand |= directive.is("must-understand") && !directive.argument;
}

// RFC 9213 §2.1: a number of seconds is an Integer and a list of fields is a String. No other type is coerced.
Directive directive_from(std::string_view name, const Item& item) {
  if (item.type == Item::Type::boolean) return {.name = name};
  if (name != "no-cache" && name != "private") return {name, item.type == Item::Type::integer ? item.text : ""};
  return {name, item.type == Item::Type::string ? item.text.substr(1, item.text.size() - 2) : ""};
}

// RFC 9213 §2.2. Nothing if the field is absent, empty or malformed.
std::optional<ResponseDirectives> targeted_directives(Fields fields) {
  std::string text;
  for (const Field& field : fields) {
    if (equals_ignoring_case(field.name, "cdn-cache-control")) text.append(text.empty() ? "" : ",").append(field.value);
  }
  const std::optional<Dictionary> members = parse_dictionary(text);
  if (!members || members->empty()) return std::nullopt;
  ResponseDirectives directives{.targeted = true};
  for (const auto& [name, item] : *members) {
    if (item.text != "?0") apply_directive(directive_from(name, item), directives);
  }
  return directives;
}

// Surrogate-Control is what origins written for older CDNs send in place of CDN-Cache-Control. It sets the lifetime or
// forbids storing, and lifts no prohibition of Cache-Control's. A directive that names a device is not for us.
void apply_surrogate_control(Fields fields, ResponseDirectives& to) {
  std::optional<Seconds> lifetime;
  for_each_element(fields, "surrogate-control", [&](std::string_view element) {
    if (element.find(';') != std::string_view::npos) return;
    const Directive directive = parse_directive(element.substr(0, element.find('+')));  // which adds a stale period
    if (directive.is("max-age")) set_seconds(lifetime, directive);
    if (directive.is("no-store") || directive.is("no-store-remote")) {
      to.no_store = true;
      to.must_understand = false;
    }
  });
  if (lifetime) (to.s_maxage ? to.s_maxage : to.max_age) = lifetime;
}

// A stray quote swallows the directives after it, and one of those may be `private`.
bool may_hide_directives(std::string_view element, const Directive& directive) {
  return element.find(',') != std::string_view::npos && directive.argument.value_or("").empty();
}

}  // namespace

std::optional<Seconds> parse_delta_seconds(std::string_view text) {
  const std::optional<std::uint64_t> number = parse_digits(text);
  if (!number) return std::nullopt;
  return Seconds{std::min<std::uint64_t>(*number, max_delta.count())};
}

RequestDirectives request_directives(Fields fields) {
  RequestDirectives directives;
  if (has_field(fields, "cache-control")) {
    for_each_element(fields, "cache-control",
                     [&](std::string_view element) { apply_directive(parse_directive(element), directives); });
  } else {
    // §5.4: Pragma is deprecated, and speaks only for a client that knows no Cache-Control.
    for_each_element(fields, "pragma",
                     [&](std::string_view element) { directives.no_cache |= same_name(element, "no-cache"); });
  }
  directives.origin_condition = has_field(fields, "if-match") || has_field(fields, "if-unmodified-since");
  return directives;
}

ResponseDirectives response_directives(Fields fields) {
  if (auto targeted = targeted_directives(fields)) return *std::move(targeted);
  ResponseDirectives directives;
  for_each_element(fields, "cache-control", [&](std::string_view element) {
    const Directive directive = parse_directive(element);
    apply_directive(directive, directives);
    directives.is_private |= may_hide_directives(element, directive);
  });
  apply_surrogate_control(fields, directives);
  return directives;
}

}  // namespace headway::cache
