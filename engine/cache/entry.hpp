// One piece of stored content. Its key and bytes never change once it is published, so any thread may read them.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/base/units.hpp"

namespace headway::cache {

// The most that one entry holds, and the size of the pieces that a large body is kept in.
inline constexpr std::size_t chunk_size = std::size_t{64} * 1024;

struct Key {
  std::uint64_t space = 0;  // whose names these are: a site's, or one version of a body's
  std::uint64_t index = 0;
  std::string_view name;

  friend bool operator==(const Key&, const Key&) = default;
};

// Below the store's limit on entries, so it can index an array. Reused once the entry is freed.
enum class EntryId : std::uint32_t {};

// Leads to an entry, or to none if it is all zeros. It says where the entry's block lies too, so that a search can send
// for both at once.
struct alignas(std::uint64_t) Link {
  std::uint32_t number;  // the entry's id, plus one
  std::uint32_t place;   // in the arena, counted in the smallest blocks
};

// The name lies ahead of the bytes in the same block of memory, and is padded so that they are aligned.
constexpr std::size_t padded(std::size_t name_size) {
  return (name_size + 7) & ~std::size_t{7};
}

constexpr std::size_t footprint(std::string_view name, std::size_t size) {
  return padded(name.size()) + size;
}

class alignas(cache_line) Entry {
 public:
  [[nodiscard]] EntryId id() const { return id_; }
  [[nodiscard]] std::uint32_t hash() const { return hash_; }
  [[nodiscard]] Key key() const { return {.space = space_, .index = index_, .name = name()}; }
  [[nodiscard]] ByteView bytes() const { return {bytes_, size_}; }

  // For one that is about to be sent. A small response is copied at the end of the burst, by when it has arrived.
  void prefetch() const {
    constexpr std::size_t step = 4 * cache_line;
    constexpr std::size_t about_a_segment = 6 * step;
    const std::size_t size = std::min<std::size_t>(size_, about_a_segment);
    for (std::size_t at = 0; at < size; at += step) {
      for (std::size_t line = 1; line <= step / cache_line; ++line)
        __builtin_prefetch(bytes_ + at + (line * cache_line));
    }
    asm volatile("");  // as in headway::prefetch()
  }

  // The source was seen to agree with the entry at this time or later.
  [[nodiscard]] Instant confirmed_at() const { return confirmed_at_.load(std::memory_order_relaxed); }
  void confirm(Instant at) const {
    confirmed_at_.store(at, std::memory_order_relaxed);
    set(refresh_claimed, false);
  }

  // True for one caller after each confirmation, who is to ask for the next. The others write nothing.
  [[nodiscard]] bool claim_refresh() const {
    return !has(refresh_claimed) &&
           (flags_.fetch_or(refresh_claimed, std::memory_order_relaxed) & refresh_claimed) == 0;
  }

  // Of an origin's response whose body is in chunks: the store has every one of them.
  [[nodiscard]] bool whole() const { return has(all_chunks); }

  // Once for each response that it serves. The count stops at three, so a popular entry's cache line is not written.
  // A count that is lost to a race does no harm.
  void count_use() const {
    if (const std::uint8_t before = uses(); before < 3) set_uses(before + 1);
  }
  [[nodiscard]] std::uint8_t uses() const { return uses_.load(std::memory_order_relaxed); }
  void set_uses(int uses) const { uses_.store(static_cast<std::uint8_t>(uses), std::memory_order_relaxed); }

 private:
  friend class Families;
  friend class Index;
  friend class Store;

  static constexpr std::uint8_t refresh_claimed = 1;
  static constexpr std::uint8_t all_chunks = 2;

  [[nodiscard]] bool has(std::uint8_t flag) const { return (flags_.load(std::memory_order_acquire) & flag) != 0; }
  void set(std::uint8_t flag, bool on) const {
    if (has(flag) != on) on ? flags_.fetch_or(flag) : flags_.fetch_and(static_cast<std::uint8_t>(~flag));
  }
  void set_whole(bool whole) const { set(all_chunks, whole); }
  [[nodiscard]] std::uint8_t* block() const { return bytes_ - padded(name_size_); }
  [[nodiscard]] std::string_view name() const { return {reinterpret_cast<const char*>(block()), name_size_}; }

  std::atomic<Link> next_{Link{}};  // in its bucket of the index
  std::uint64_t space_ = 0;
  std::uint64_t index_ = 0;
  std::uint8_t* bytes_ = nullptr;
  mutable std::atomic<Instant> confirmed_at_{Instant{}};
  std::uint64_t epoch_ = 0;  // the writer's own: when it was published, or withdrawn
  EntryId id_{};
  std::uint32_t hash_ = 0;
  std::uint32_t size_ = 0;
  std::uint16_t name_size_ = 0;
  mutable std::atomic<std::uint8_t> uses_{0};
  mutable std::atomic<std::uint8_t> flags_{0};
};

static_assert(sizeof(Entry) == cache_line);

}  // namespace headway::cache
