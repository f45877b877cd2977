// Looks a host name up among the patterns of a configuration. Once it is filled, any thread may read it.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "engine/base/ascii.hpp"

namespace headway {

using HostBuffer = std::array<char, 255>;  // RFC 1035 §2.3.4

// In lower case and with no final dot. Empty if it is too long to be a name.
inline std::string_view canonical_host(std::string_view host, HostBuffer& buffer) {
  if (host.ends_with('.')) host.remove_suffix(1);
  if (host.size() > buffer.size()) return {};
  return {buffer.data(), std::ranges::transform(host, buffer.data(), to_lower).out};
}

// An exact name beats a wildcard, a longer wildcard beats a shorter one, and "*" comes last. "*.example.com" matches
// names at any depth below example.com, and not that name itself. Case and a final dot do not count.
template <typename T>
class HostTable {
 public:
  // The first to add a pattern keeps it.
  void add(std::string_view pattern, const T* target) {
    HostBuffer buffer{};
    if (pattern != "*") {
      named_.emplace(canonical_host(pattern.substr(pattern.starts_with('*') ? 1 : 0), buffer), target);
    } else if (fallback_ == nullptr) {
      fallback_ = target;
    }
  }

  // Null if no pattern matches.
  [[nodiscard]] const T* find(std::string_view host) const { return named_.empty() ? fallback_ : find_named(host); }
  // Whether it has any pattern but "*".
  [[nodiscard]] bool has_names() const { return !named_.empty(); }

 private:
  // The operator chooses what is in the table, so no client can lengthen a chain, and a plain hash will do.
  struct Hash {
    using is_transparent = void;

    std::size_t operator()(std::string_view name) const {
      constexpr std::size_t step = sizeof(std::uint64_t);
      std::uint64_t hash = name.size();
      const auto mix = [&](std::uint64_t word) { hash = std::rotl((hash ^ word) * 0x9e37'79b9'7f4a'7c15, 32); };
      if (name.size() < step) {
        for (const std::uint8_t octet : as_octets(name)) mix(octet);
      } else {
        for (std::size_t at = 0; at + step < name.size(); at += step) mix(word_at(&name[at]));
        mix(word_at(&name[name.size() - step]));
      }
      return hash;
    }

    static std::uint64_t word_at(const char* at) {
      std::uint64_t word = 0;
      std::memcpy(&word, at, sizeof word);
      return word;
    }
  };

  // Most hosts come just as the table has them.
  [[nodiscard]] const T* find_named(std::string_view host) const {
    const auto found = named_.find(host);
    return found != named_.end() && !host.starts_with('.') && !host.ends_with('.') ? found->second : search(host);
  }

  [[gnu::noinline]] [[nodiscard]] const T* search(std::string_view host) const {
    HostBuffer buffer;
    const std::string_view name = canonical_host(host, buffer);
    if (name.starts_with('.')) return fallback_;
    for (std::size_t start = 0; start < name.size(); start = name.find('.', start + 1)) {
      if (const auto found = named_.find(name.substr(start)); found != named_.end()) return found->second;
    }
    return fallback_;
  }

  std::unordered_map<std::string, const T*, Hash, std::equal_to<>> named_;  // a wildcard is kept without its star
  const T* fallback_ = nullptr;
};

}  // namespace headway
