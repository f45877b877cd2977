// The content that all workers share. Each worker reads through its own Reader; one service thread is the writer.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"
#include "engine/cache/buddy.hpp"
#include "engine/cache/entry.hpp"
#include "engine/cache/eviction.hpp"
#include "engine/cache/index.hpp"

namespace headway::cache {

// One worker's view of the store. It takes no lock and allocates nothing.
class alignas(cache_line) Reader {
 public:
  Reader(const Index& index, const std::atomic<std::uint64_t>& epoch, std::size_t entries)
      : index_(index), epoch_(epoch), pins_(entries) {}

  // The entry stays valid until the next quiesce(), and beyond that for as long as its pin is held.
  [[nodiscard]] const Entry* find(const Key& key) const { return index_.find(key); }

  [[nodiscard]] Pin& pin(const Entry& entry) const { return pins_[static_cast<std::size_t>(entry.id())]; }

  // Once a loop: the worker has let go of every entry that it has not pinned.
  void quiesce() {
    if (finished_.load(std::memory_order_relaxed) != begun_) finished_.store(begun_, std::memory_order_release);
    begun_ = epoch_.load(std::memory_order_acquire);
  }

 private:
  friend class Store;

  const Index& index_;
  const std::atomic<std::uint64_t>& epoch_;
  ZeroedArray<Pin> pins_;
  std::uint64_t begun_ = 0;                                     // the epoch in which this loop began
  alignas(cache_line) std::atomic<std::uint64_t> finished_{0};  // and that of the last whole loop
};

struct StoreUse {
  PoolUse bytes;
  PoolUse entries;
  std::uint64_t evictions = 0;
};

// The writer counts epochs. An epoch is over once every worker has run a whole loop that began after it. A withdrawn
// entry is freed when its epoch is over, so that no search can hold it, and no worker has it pinned. A new entry is
// safe from eviction until its epoch is over, so whoever waited for it gets to use it.
class Store {
 public:
  static constexpr std::size_t min_arena = 4 * chunk_size;

  // An entry that is being filled, which no reader can see. It must be given to publish() or discard().
  struct Draft {
    Entry* entry;
    MutableBytes bytes;
  };

  // `arena` must outlive the store. Throws std::invalid_argument if it is under min_arena.
  Store(MutableBytes arena, std::size_t workers);

  // These three are for any thread.
  [[nodiscard]] Reader& reader(std::size_t worker) const { return *readers_.at(worker); }
  [[nodiscard]] std::size_t workers() const { return readers_.size(); }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }

  // The rest is the writer's. An entry that it finds stays valid until its next collect().
  [[nodiscard]] const Entry* find(const Key& key) const { return index_.find(key); }
  [[nodiscard]] bool pinned(const Entry& entry) const;

  // Whether an entry with a footprint() of `size`, at most chunk_size, fits now. If not, evicts so that it may fit
  // after a later collect().
  [[nodiscard]] bool make_room(std::size_t size);
  // Nothing if make_room() fails.
  [[nodiscard]] std::optional<Draft> draft(const Key& key, std::size_t size);
  // Replaces any entry with the same key.
  void publish(const Draft& draft);
  void discard(const Draft& draft) { free(*draft.entry); }
  // Does nothing to an entry that has been withdrawn already.
  void erase(const Entry& entry);

  // Starts a new epoch and frees what no worker can reach any more, telling `on_free` first.
  void collect(const std::function<void(const Entry&)>& on_free);

  [[nodiscard]] StoreUse use() const { return {blocks_.use(), entries_.use(), evictions_}; }

 private:
  struct Owner {
    const Entry* entry;  // that starts at this place in the arena, if any
  };

  static std::size_t block_size(const Entry& entry);

  [[nodiscard]] std::uint64_t epoch() const { return epoch_.load(std::memory_order_relaxed); }
  [[nodiscard]] bool over(std::uint64_t past_epoch) const { return past_epoch < oldest_running_; }
  [[nodiscard]] Owner& owner_at(std::size_t offset) const { return owners_[offset / BuddyAllocator::min_block]; }
  [[nodiscard]] bool chunks_at_limit() const;
  void evict_for(std::size_t block);
  bool evict_around(const Entry& victim, std::size_t block);
  void withdraw(const Entry& entry);
  void free(Entry& entry);

  std::size_t capacity_;
  Index index_;
  std::vector<std::unique_ptr<Reader>> readers_;
  alignas(cache_line) std::atomic<std::uint64_t> epoch_{1};

  alignas(cache_line) std::uint64_t oldest_running_ = 0;
  BuddyAllocator blocks_;
  Pool<Entry> entries_;
  ZeroedArray<Owner> owners_;  // for each min_block
  EvictionPolicy policy_;
  std::deque<Entry*> withdrawn_;  // oldest first
  std::deque<Entry*> still_pinned_;
  std::array<std::uint64_t, BuddyAllocator::orders> evicted_in_{};  // the epoch of the last eviction for each size
  std::size_t whole_chunks_ = 0;
  std::uint64_t evictions_ = 0;
};

}  // namespace headway::cache
