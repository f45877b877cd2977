// The names under which responses are stored (RFC 9111 §2 and §4.1). One thread owns each object here.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/cache/entry.hpp"
#include "engine/cache/fields.hpp"
#include "engine/cache/policy.hpp"

namespace headway::cache {

// What a request is for. The target is `path` followed by `query`, and may as well lie wholly in `path`.
struct Resource {
  bool secure = false;
  std::string_view authority;  // with any port
  std::string_view path;
  std::string_view query;  // with its question mark
};

// Apart from the spaces of file roots, which are small numbers.
constexpr std::uint64_t site_space(std::uint32_t site) {
  return (std::uint64_t{1} << 32U) | site;
}

// RFC 9110 §4.2.3.
constexpr std::string_view without_default_port(std::string_view authority, bool secure) {
  if (secure ? authority.ends_with(":443") : authority.ends_with(":80"))
    authority.remove_suffix(secure ? 4 : 3);
  else if (authority.ends_with(':'))
    authority.remove_suffix(1);
  return authority;
}

// The key of a URL is {site_space, 0, "http://host:port/path?query"}, with the host in lower case and no default port
// (RFC 9110 §4.2.3). The path is left as it is, since an origin may tell apart what a URL's syntax does not. The key of
// a variant has its marker's generation for an index, and its name goes on after the URL with a line for each field.
//
// It allocates nothing and is large: keep one, and assign to it.
class KeyBuilder {
 public:
  static constexpr std::size_t capacity = std::size_t{16} * 1024;

  // False if the URL is too long for a key, and then nothing else may be called.
  [[nodiscard]] bool assign(std::uint32_t site, const Resource& resource, const Policy& policy) {
    const std::string_view authority = without_default_port(resource.authority, resource.secure);
    if (!has_origin(resource.secure, authority) && !set_origin(resource.secure, authority)) return false;
    space_ = site_space(site);
    url_size_ = target_at_;
    if (!policy.query_in_key) return append(resource.path.substr(0, resource.path.find('?')));
    return append(resource.path) && append(resource.query);
  }

  // Keys are valid until the next call of assign(), and a variant's until the next of variant().
  [[nodiscard]] Key url() const { return {.space = space_, .name = {text_.data(), url_size_}}; }
  // What to ask the origin for, if its response may be stored: nothing that the key ignores may shape what others get.
  [[nodiscard]] std::string_view authority() const {
    return url().name.substr(0, target_at_).substr(url().name.find("//") + 2);
  }
  [[nodiscard]] std::string_view target() const { return url().name.substr(target_at_); }
  // `names` are vary_names(), and `request` has the client's own fields. Nothing if the key would be too long.
  [[nodiscard]] std::optional<Key> variant(std::string_view names, std::uint64_t generation, Fields request);

 private:
  static constexpr std::string_view scheme_of(bool secure) { return secure ? "https://" : "http://"; }

  // Most requests are for the same host as the one before, whose text is still here.
  [[nodiscard]] bool has_origin(bool secure, std::string_view authority) const {
    const std::size_t start = scheme_of(secure).size();
    return secure == secure_ && start + authority.size() == target_at_ &&
           authority == std::string_view{&text_[start], authority.size()};
  }
  // These two return false if there is no room.
  bool set_origin(bool secure, std::string_view authority);
  bool append(std::string_view part) {
    if (part.size() > capacity - url_size_) return false;
    url_size_ += part.copy(text_.data() + url_size_, part.size());
    return true;
  }

  std::uint64_t space_ = 0;
  bool secure_ = false;
  std::size_t target_at_ = 0;
  std::size_t url_size_ = 0;
  std::array<char, capacity> text_;
};

// An http or https URL that owns its text, so it is not for workers.
struct Url {
  [[nodiscard]] Resource resource() const { return {.secure = secure, .authority = authority, .path = target}; }
  [[nodiscard]] std::string_view host() const;

  bool secure = false;
  std::string authority;  // as in a key
  std::string target;     // starts with a slash

  friend bool operator==(const Url&, const Url&) = default;
};

// An absolute URL, less its fragment. Its path is left as it is.
std::optional<Url> parse_url(std::string_view text);
// RFC 3986 §5.2. Nothing unless the result is an http or https URL.
std::optional<Url> resolve(const Resource& base, std::string_view reference);

// RFC 9110 §9.2.1. A method that is not known is not safe.
constexpr bool is_safe(std::string_view method) {
  return method == "GET" || method == "HEAD" || method == "OPTIONS" || method == "TRACE";
}

// RFC 9111 §4.4: the URLs whose stored responses this exchange ends. All have the origin of `target`.
std::vector<Url> invalidated_by(std::string_view method, const Resource& target, const ResponseHead& response);

}  // namespace headway::cache
