#include "engine/cache/index.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <bit>
#include <random>

#include "engine/cache/buddy.hpp"

namespace headway::cache {

std::uint64_t random_seed() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>{}(source);
}

// Few stores hold nothing but entries of the smallest size, so half as many buckets keep the chains short.
Index::Index(std::span<Entry> entries, const std::uint8_t* arena, std::uint64_t seed)
    : buckets_(std::bit_ceil(entries.size() / 2)), entries_(entries.data()), arena_(arena), seed_(seed) {}

// The key's numbers go into the seed, so that one hash does for all of it. The odd factors spread them over its bits.
std::uint32_t Index::hash_of(const Key& key) const {
  const std::uint64_t seed = seed_ + (key.space * XXH_PRIME64_1) + (key.index * XXH_PRIME64_2);
  return static_cast<std::uint32_t>(XXH3_64bits_withSeed(key.name.data(), key.name.size(), seed));
}

// In a large store each step is a cache miss. There are two in a row: the bucket, and then all that its link leads to.
[[gnu::flatten]] Entry* Index::find(const Key& key, const Pin* pins) const {
  const std::uint32_t hash = hash_of(key);
  for (Link link = bucket(hash).load(std::memory_order_acquire); link.number != 0;) {
    prefetch_behind(link, pins);
    Entry& entry = entry_at(link);
    if (entry.hash_ == hash && entry.key() == key) [[likely]] {
      return &entry;
    }
    link = entry.next_.load(std::memory_order_acquire);
  }
  return nullptr;
}

[[gnu::flatten]] KeyHash Index::prefetch_bucket(const Key& key) const {
  const std::uint32_t hash = hash_of(key);
  __builtin_prefetch(&bucket(hash));
  return KeyHash{hash};
}

void Index::prefetch_entry(KeyHash hash, const Pin* pins) const {
  const Link link = bucket(static_cast<std::uint32_t>(hash)).load(std::memory_order_relaxed);
  if (link.number == 0) return;
  __builtin_prefetch(&entry_at(link));  // only to read: other workers have it too
  prefetch_behind(link, pins);
}

void Index::prefetch_behind(Link link, const Pin* pins) const {
  constexpr std::size_t first_lines = 3;  // a usual name, and the numbers that a response starts with
  const std::uint8_t* block = arena_ + (link.place * BuddyAllocator::min_block);
  for (std::size_t line = 0; line < first_lines; ++line) __builtin_prefetch(block + (line * cache_line));
  if (pins != nullptr) __builtin_prefetch(&pins[link.number - 1], 1);
  asm volatile("");  // as in headway::prefetch()
}

Entry* Index::insert(Entry& entry) {
  entry.hash_ = hash_of(entry.key());
  Entry* old = find(entry.key());
  Slot& slot = old != nullptr ? slot_of(*old) : bucket(entry.hash_);
  const Slot& rest = old != nullptr ? old->next_ : slot;
  entry.next_.store(rest.load(std::memory_order_relaxed), std::memory_order_relaxed);
  slot.store(link_to(entry), std::memory_order_release);
  return old;
}

void Index::remove(const Entry& entry) {
  slot_of(entry).store(entry.next_.load(std::memory_order_relaxed), std::memory_order_release);
}

Link Index::link_to(const Entry& entry) const {
  const auto offset = static_cast<std::size_t>(entry.block() - arena_);
  return {.number = static_cast<std::uint32_t>(entry.id()) + 1,
          .place = static_cast<std::uint32_t>(offset / BuddyAllocator::min_block)};
}

Index::Slot& Index::slot_of(const Entry& entry) const {
  for (Slot* slot = &bucket(entry.hash_);;) {
    Entry& next = entry_at(slot->load(std::memory_order_relaxed));
    if (&next == &entry) return *slot;
    slot = &next.next_;
  }
}

}  // namespace headway::cache
