#include "engine/http/target.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <functional>
#include <optional>

#include "engine/base/ascii.hpp"
#include "engine/http/runs.hpp"

namespace headway::http {
namespace {

constexpr std::string_view index_file = "index.html";

// RFC 3986 §3.2.2 and §3.3.
constexpr AlphanumericsAnd in_host_name{"-._~!$&'()*+,;=%"};
constexpr AlphanumericsAnd in_address_literal{":."};
constexpr AlphanumericsAnd in_path{"-._~!$&'()*+,;=:@/"};

// Whether the path names its file just as it stands, as nearly all do.
bool is_plain(std::string_view path) {
  // For two characters in a row, or for sixteen such pairs.
  const auto needs_work = [](auto one, auto next) {
    return (one == '%') | ((one == '/') & (next >= '.') & (next <= '/'));
  };
  if (path.ends_with('/') || path.ends_with('%') || path.size() > origin::max_path) return false;
  if (path.size() <= sizeof(Lanes)) return std::ranges::adjacent_find(path, needs_work) == path.end();

  const char* last_block = path.end() - sizeof(Lanes) - 1;
  Lanes marks = needs_work(lanes_at(last_block), lanes_at(last_block + 1));
  for (const char* at = path.begin(); at < last_block; at += sizeof(Lanes)) {
    marks |= needs_work(lanes_at(at), lanes_at(at + 1));
  }
  return bits_of(marks) == 0;
}

// Takes one character, or one escape, off the front. Nothing if the escape is malformed or stands for NUL.
std::optional<char> take_decoded(std::string_view& encoded) {
  const char first = encoded.front();
  encoded.remove_prefix(1);
  if (first != '%') return first;
  std::uint8_t value = 0;
  const std::string_view digits = encoded.substr(0, 2);
  if (std::from_chars(digits.begin(), digits.end(), value, 16).ptr - digits.begin() != 2) return std::nullopt;
  if (value == 0) return std::nullopt;
  encoded.remove_prefix(2);
  return static_cast<char>(value);
}

// RFC 3986 §5.2.4, for the last segment. What is left keeps its slash. Empty if it would climb above the root.
std::string_view without_final_dots(std::string_view path) {
  if (path.ends_with("/.")) return path.substr(0, path.size() - 1);
  if (!path.ends_with("/..")) return path;
  path.remove_suffix(3);
  return path.substr(0, path.rfind('/') + 1);
}

}  // namespace

[[gnu::noinline]] std::string_view host_of(std::string_view authority) {
  const bool literal = authority.starts_with('[');
  const auto* end = literal ? std::find_if_not(authority.begin() + 1, authority.end(), in_address_literal)
                            : std::ranges::find_if_not(authority, std::cref(in_host_name));
  if (literal) {
    if (end == authority.end() || *end != ']' || end == authority.begin() + 1) return {};
    ++end;
  }
  if (end != authority.end() && (*end != ':' || !std::all_of(end + 1, authority.end(), is_digit))) return {};
  return {authority.begin(), end};
}

bool split_target(std::string_view target, Request& request) {
  if (!target.starts_with('/')) {
    const std::string_view scheme = target.substr(0, target.find("://"));
    if (scheme == target || !(equals_ignoring_case(scheme, "http") || equals_ignoring_case(scheme, "https"))) {
      return false;
    }
    target.remove_prefix(scheme.size() + 3);
    const std::string_view authority = target.substr(0, target.find_first_of("/?"));
    target.remove_prefix(authority.size());
    request.authority = authority;  // RFC 9112 §3.2.2: it overrides the Host field
    request.host = host_of(authority);
    if (request.host.empty()) return false;
  }
  request.target = target;
  request.path = target.substr(0, target.find('?'));
  return target.find('#') == std::string_view::npos;
}

Status FilePath::assign(std::string_view encoded) {
  name_ = encoded;
  is_index_ = false;
  if (is_plain(encoded)) return Status::ok;

  if (const Status status = normalise(encoded); status != Status::ok) return status;
  is_index_ = name_.ends_with('/');
  if (!is_index_) return Status::ok;
  if (name_.size() + index_file.size() > buffer_.size()) return Status::uri_too_long;
  std::ranges::copy(index_file, &buffer_[name_.size()]);
  name_ = {buffer_.data(), name_.size() + index_file.size()};
  return Status::ok;
}

// Decoding comes first, so an escaped dot or slash gets no further than a plain one.
[[gnu::noinline]] Status FilePath::normalise(std::string_view encoded) {
  buffer_[0] = '/';
  name_ = {buffer_.data(), 1};
  while (!encoded.empty()) {
    const std::optional<char> next = take_decoded(encoded);
    if (!next) return Status::bad_request;
    if (*next == '/') {
      name_ = without_final_dots(name_);
      if (name_.empty()) return Status::bad_request;
      if (name_.ends_with('/')) continue;
    }
    if (name_.size() == buffer_.size()) return Status::uri_too_long;
    buffer_[name_.size()] = *next;
    name_ = {buffer_.data(), name_.size() + 1};
  }
  name_ = without_final_dots(name_);
  return name_.empty() ? Status::bad_request : Status::ok;
}

[[gnu::noinline]] std::string_view FilePath::as_folder(std::string_view query) {
  constexpr std::string_view hex = "0123456789ABCDEF";
  const auto escapes = name_.size() - static_cast<std::size_t>(std::ranges::count_if(name_, in_path));
  if (name_.size() + (2 * escapes) + 1 + query.size() > location_.size()) return {};

  char* out = location_.data();
  for (const char c : name_) {
    if (in_path(c)) {
      *out++ = c;
    } else {
      const auto byte = static_cast<std::uint8_t>(c);
      out = std::ranges::copy(std::array{'%', hex[byte / 16], hex[byte % 16]}, out).out;
    }
  }
  *out++ = '/';
  return {location_.data(), std::ranges::copy(query, out).out};
}

}  // namespace headway::http
