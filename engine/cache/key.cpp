#include "engine/cache/key.hpp"

#include <algorithm>
#include <functional>

#include "engine/base/ascii.hpp"
#include "engine/cache/vary.hpp"

namespace headway::cache {
namespace {

std::string_view up_to(std::string_view text, char mark) {
  return text.substr(0, text.find(mark));
}

Url url_of(const Resource& resource) {
  Url url{.secure = resource.secure,
          .authority = std::string{without_default_port(resource.authority, resource.secure)},
          .target = std::string{resource.path}.append(resource.query)};
  std::ranges::transform(url.authority, url.authority.begin(), to_lower);
  if (!url.target.starts_with('/')) url.target.insert(0, 1, '/');
  return url;
}

// RFC 3986 §3.2, without the user that RFC 9110 §4.2.4 forbids.
bool has_valid_authority(const Url& url) {
  static constexpr AlphanumericsAnd in_host{"-._~!$&'()*+,;=%[:]"};
  const std::string_view host = url.host();
  const std::string_view port = std::string_view{url.authority}.substr(host.size());
  return !host.empty() && std::ranges::all_of(host, std::cref(in_host)) &&
         (port.empty() || (port.starts_with(':') && parse_digits(port.substr(1))));
}

// RFC 3986 §5.2.4, for a target that starts with a slash.
std::string without_dot_segments(std::string_view target) {
  std::string_view path = up_to(target, '?');
  const std::string_view query = target.substr(path.size());
  std::string result;
  while (!path.empty()) {
    const std::string_view segment = path.substr(0, path.find('/', 1));
    path.remove_prefix(segment.size());
    if (segment == "/.." && !result.empty()) result.erase(result.rfind('/'));
    if (segment != "/." && segment != "/..")
      result += segment;
    else if (path.empty())
      result += '/';
  }
  return result.append(query);
}

// RFC 3986 §5.2.2 and §5.2.3, for a reference with no scheme or authority.
std::string merged_target(std::string_view base, std::string_view reference) {
  const std::string_view path = up_to(base, '?');
  if (reference.empty()) return std::string{base};
  if (reference.starts_with('?')) return std::string{path}.append(reference);
  const std::string_view folder = reference.starts_with('/') ? "" : path.substr(0, path.rfind('/') + 1);
  return without_dot_segments(std::string{folder}.append(reference));
}

}  // namespace

bool KeyBuilder::set_origin(bool secure, std::string_view authority) {
  const std::string_view scheme = scheme_of(secure);
  if (scheme.size() + authority.size() > capacity) return false;
  std::ranges::transform(authority, std::ranges::copy(scheme, text_.data()).out, to_lower);
  secure_ = secure;
  target_at_ = scheme.size() + authority.size();
  return true;
}

std::optional<Key> KeyBuilder::variant(std::string_view names, std::uint64_t generation, Fields request) {
  const std::optional<std::size_t> size = write_selection(names, request, std::span{text_}.subspan(url_size_));
  if (!size) return std::nullopt;
  return Key{.space = space_, .index = generation, .name = {text_.data(), url_size_ + *size}};
}

std::string_view Url::host() const {
  const std::string_view text = authority;
  return text.starts_with('[') ? text.substr(0, text.find(']') + 1) : up_to(text, ':');
}

std::optional<Url> parse_url(std::string_view text) {
  text = up_to(text, '#');
  const std::string_view scheme = text.substr(0, text.find("://"));
  if (scheme == text || !is_among(scheme, {"http", "https"})) return std::nullopt;
  text.remove_prefix(scheme.size() + 3);
  const std::string_view authority = text.substr(0, text.find_first_of("/?"));
  Url url =
      url_of({.secure = same_name(scheme, "https"), .authority = authority, .path = text.substr(authority.size())});
  if (!has_valid_authority(url)) return std::nullopt;
  return url;
}

std::optional<Url> resolve(const Resource& base, std::string_view reference) {
  reference = up_to(reference, '#');
  const bool has_scheme = reference.find(':') < reference.find_first_of("/?");
  if (!has_scheme && !reference.starts_with("//")) {
    Url url = url_of(base);
    url.target = merged_target(url.target, reference);
    return url;
  }
  const std::string scheme = base.secure ? "https:" : "http:";
  std::optional<Url> url = has_scheme ? parse_url(reference) : parse_url(scheme + std::string{reference});
  if (url) url->target = without_dot_segments(url->target);
  return url;
}

std::vector<Url> invalidated_by(std::string_view method, const Resource& target, const ResponseHead& response) {
  if (is_safe(method) || response.status < 200 || response.status > 399) return {};
  std::vector<Url> urls{url_of(target)};
  for (const auto& [name, value] : response.fields) {
    if (!is_among(name, {"location", "content-location"})) continue;
    std::optional<Url> url = resolve(target, value);
    if (!url || url->secure != target.secure || url->authority != urls.front().authority) continue;
    if (std::ranges::find(urls, *url) == urls.end()) urls.push_back(*std::move(url));
  }
  return urls;
}

}  // namespace headway::cache
