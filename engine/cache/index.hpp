// The store's hash table. Any thread may search it, with no lock, while one thread changes it.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "engine/base/pages.hpp"
#include "engine/cache/entry.hpp"

namespace headway::cache {

// From the system's source of entropy.
std::uint64_t random_seed();

// An entry that has left keeps its link, so a search that stands on it goes on safely until the entry is freed.
class Index {
 public:
  Index(std::size_t entries, std::uint64_t seed);

  [[nodiscard]] Entry* find(const Key& key) const;

  // Returns the entry with the same key that it replaces, if any. A search finds one or the other throughout.
  Entry* insert(Entry& entry);
  void remove(const Entry& entry);

 private:
  using Link = std::atomic<Entry*>;

  [[nodiscard]] std::uint32_t hash_of(const Key& key) const;
  [[nodiscard]] Link& bucket(std::uint32_t hash) const { return buckets_[hash & (buckets_.size() - 1)]; }
  [[nodiscard]] Link& link_to(const Entry& entry) const;

  ZeroedArray<Link> buckets_;
  std::uint64_t seed_;  // secret, since clients choose the names
};

}  // namespace headway::cache
