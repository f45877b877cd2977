// Which site a host belongs to. Each worker has a table of its own.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/origin/file_service.hpp"

namespace headway::http {

struct Site {
  std::vector<std::string> hosts;  // "*", "example.com" or "*.example.com"
  std::string root;                // a folder, or a symbolic link to one
};

// An exact name beats a wildcard, a longer wildcard beats a shorter one, and "*" comes last. "*.example.com" matches
// names at any depth below example.com, and not that name itself. Case and a final dot do not count.
class SiteTable {
 public:
  SiteTable(std::span<const Site> sites, origin::FileService& files);

  [[nodiscard]] std::optional<origin::RootId> find(std::string_view host) const {
    return named_.empty() ? fallback_ : find_named(host);
  }

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  [[nodiscard]] std::optional<origin::RootId> find_named(std::string_view host) const;

  std::unordered_map<std::string, origin::RootId, Hash, std::equal_to<>> named_;  // a wildcard is kept without its star
  std::optional<origin::RootId> fallback_;
};

}  // namespace headway::http
