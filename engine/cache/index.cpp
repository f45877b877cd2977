#include "engine/cache/index.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>
#include <bit>
#include <random>

namespace headway::cache {

std::uint64_t random_seed() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>{}(source);
}

// Few stores hold nothing but entries of the smallest size, so half as many buckets keep the chains short.
Index::Index(std::size_t entries, std::uint64_t seed) : buckets_(std::bit_ceil(entries / 2)), seed_(seed) {}

std::uint32_t Index::hash_of(const Key& key) const {
  const std::array numbers{key.space, key.index};
  const std::uint64_t hash = XXH3_64bits_withSeed(numbers.data(), sizeof numbers, seed_);
  return static_cast<std::uint32_t>(XXH3_64bits_withSeed(key.name.data(), key.name.size(), hash));
}

Entry* Index::find(const Key& key) const {
  const std::uint32_t hash = hash_of(key);
  Entry* entry = bucket(hash).load(std::memory_order_acquire);
  while (entry != nullptr && (entry->hash_ != hash || entry->key() != key)) {
    entry = entry->next_.load(std::memory_order_acquire);
  }
  return entry;
}

Entry* Index::insert(Entry& entry) {
  entry.hash_ = hash_of(entry.key());
  Entry* old = find(entry.key());
  Link& link = old != nullptr ? link_to(*old) : bucket(entry.hash_);
  const Link& rest = old != nullptr ? old->next_ : link;
  entry.next_.store(rest.load(std::memory_order_relaxed), std::memory_order_relaxed);
  link.store(&entry, std::memory_order_release);
  return old;
}

void Index::remove(const Entry& entry) {
  link_to(entry).store(entry.next_.load(std::memory_order_relaxed), std::memory_order_release);
}

Index::Link& Index::link_to(const Entry& entry) const {
  Link* link = &bucket(entry.hash_);
  while (link->load(std::memory_order_relaxed) != &entry) link = &link->load(std::memory_order_relaxed)->next_;
  return *link;
}

}  // namespace headway::cache
