// Remembers for a while that something was so of a URL. Its size is fixed: a newer URL takes an older one's slot.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "engine/base/units.hpp"
#include "engine/proxy/inquiry.hpp"

namespace headway::proxy {

class UrlMemo {
 public:
  explicit UrlMemo(Duration span) : span_(span) {}

  void note(const UrlKey& url, Instant now) {
    const std::size_t hash = hash_of(url);
    slots_[hash % size] = {.hash = hash, .until = now + span_};
  }

  void forget(const UrlKey& url) {
    const std::size_t hash = hash_of(url);
    if (slots_[hash % size].hash == hash) slots_[hash % size] = {};
  }

  [[nodiscard]] bool has(const UrlKey& url, Instant now) const {
    const std::size_t hash = hash_of(url);
    return slots_[hash % size].hash == hash && now < slots_[hash % size].until;
  }

 private:
  static constexpr std::size_t size = 16'384;

  struct Slot {
    std::size_t hash = 0;
    Instant until;
  };

  static std::size_t hash_of(const UrlKey& url) {
    return std::hash<std::string>{}(url.name) + static_cast<std::size_t>(url.site);
  }

  Duration span_;
  std::vector<Slot> slots_{size};
};

}  // namespace headway::proxy
