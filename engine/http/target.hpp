// From a request's target to the name of a file, and back (RFC 3986). One worker owns each object here.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

#include "engine/http/request.hpp"
#include "engine/http/status.hpp"
#include "engine/origin/ticket.hpp"

namespace headway::http {

inline constexpr std::size_t max_location = 4096;

// The host of "host" or "host:port", or empty if that is malformed (RFC 9110 §7.2).
std::string_view host_of(std::string_view authority);

// Sets the target and path from a target in origin form. From one in absolute form it sets the authority and host too,
// and the path may be empty (RFC 9112 §3.2).
[[nodiscard]] bool split_target(std::string_view target, Request& request);

// A request's path as a name under a site's root: decoded, and then freed of empty and dot segments.
class FilePath {
 public:
  // `encoded` starts with a slash, and must outlast the uses of name().
  [[nodiscard]] Status assign(std::string_view encoded);

  [[nodiscard]] std::string_view name() const { return name_; }
  // Whether the path ended in a slash, so that name() is that folder's index file.
  [[nodiscard]] bool is_index() const { return is_index_; }

  // The reference to name() as a folder, or empty if that is too long. It starts with exactly one slash and has no
  // character that could end it, so it can only lead to this site.
  [[nodiscard]] std::string_view as_folder(std::string_view query);

 private:
  Status normalise(std::string_view encoded);

  std::string_view name_;
  bool is_index_ = false;
  std::array<char, origin::max_path> buffer_{};
  std::array<char, max_location> location_{};
};

}  // namespace headway::http
