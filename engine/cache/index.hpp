// The store's hash table. Any thread may search it, with no lock, while one thread changes it.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "engine/base/pages.hpp"
#include "engine/base/slice.hpp"
#include "engine/cache/entry.hpp"

namespace headway::cache {

// From the system's source of entropy.
std::uint64_t random_seed();

enum class KeyHash : std::uint32_t {};

// An entry that has left keeps its link, so a search that stands on it goes on safely until the entry is freed.
class Index {
 public:
  // The entries are one array, in the order of their ids, and their blocks lie in `arena`.
  Index(std::span<Entry> entries, const std::uint8_t* arena, std::uint64_t seed);

  // A worker gives its `pins`, one for each entry, so that the one that it will need is fetched with the rest.
  [[nodiscard]] Entry* find(const Key& key, const Pin* pins = nullptr) const;

  // The two misses of a find() that is to come, to be started for many keys, one stage after the other.
  [[nodiscard]] KeyHash prefetch_bucket(const Key& key) const;
  void prefetch_entry(KeyHash hash, const Pin* pins) const;

  // Returns the entry with the same key that it replaces, if any. A search finds one or the other throughout.
  Entry* insert(Entry& entry);
  void remove(const Entry& entry);

 private:
  using Slot = std::atomic<Link>;
  static_assert(Slot::is_always_lock_free);

  [[nodiscard]] std::uint32_t hash_of(const Key& key) const;
  [[nodiscard]] Slot& bucket(std::uint32_t hash) const { return buckets_[hash & (buckets_.size() - 1)]; }
  [[nodiscard]] Entry& entry_at(Link link) const { return entries_[link.number - 1]; }
  void prefetch_behind(Link link, const Pin* pins) const;
  [[nodiscard]] Link link_to(const Entry& entry) const;
  [[nodiscard]] Slot& slot_of(const Entry& entry) const;

  ZeroedArray<Slot> buckets_;
  Entry* entries_;
  const std::uint8_t* arena_;
  std::uint64_t seed_;  // secret, since clients choose the names
};

}  // namespace headway::cache
