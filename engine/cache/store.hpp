// The content that all workers share. Each worker reads through its own Reader; service threads write.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"
#include "engine/cache/buddy.hpp"
#include "engine/cache/entry.hpp"
#include "engine/cache/eviction.hpp"
#include "engine/cache/families.hpp"
#include "engine/cache/index.hpp"

namespace headway::cache {

// One worker's view of the store. It takes no lock and allocates nothing.
class alignas(cache_line) Reader {
 public:
  Reader(const Index& index, const std::atomic<std::uint64_t>& epoch, std::size_t entries)
      : index_(index), epoch_(epoch), pins_(entries) {}

  // The entry stays valid until the next quiesce(), and beyond that for as long as its pin is held.
  [[nodiscard]] const Entry* find(const Key& key) const { return index_.find(key, pins_.data()); }
  // As Index has them.
  [[nodiscard]] KeyHash prefetch_bucket(const Key& key) const { return index_.prefetch_bucket(key); }
  void prefetch_entry(KeyHash hash) const { index_.prefetch_entry(hash, pins_.data()); }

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

// A writer's pin, which keeps an entry from eviction and its memory from reuse. It may be dropped without the lock.
class Hold {
 public:
  Hold() = default;
  Hold(Hold&& other) noexcept : entry_(std::exchange(other.entry_, nullptr)), count_(other.count_) {}
  Hold& operator=(Hold other) noexcept {
    std::swap(entry_, other.entry_);
    std::swap(count_, other.count_);
    return *this;
  }
  Hold(const Hold&) = delete;
  ~Hold() {
    if (entry_ != nullptr) count_->fetch_sub(1, std::memory_order_release);
  }

  explicit operator bool() const { return entry_ != nullptr; }
  const Entry& operator*() const { return *entry_; }
  const Entry* operator->() const { return entry_; }

 private:
  friend class Store;

  Hold(const Entry& entry, std::atomic<std::uint32_t>& count) : entry_(&entry), count_(&count) {
    count.fetch_add(1, std::memory_order_relaxed);
  }

  const Entry* entry_ = nullptr;
  std::atomic<std::uint32_t>* count_ = nullptr;
};

struct StoreUse {
  PoolUse bytes;
  PoolUse entries;
  std::uint64_t evictions = 0;
};

// The writers count epochs. An epoch is over once every worker has run a whole loop that began after it. A withdrawn
// entry is freed when its epoch is over, so that no search can hold it, and nobody has it pinned. A new entry is
// safe from eviction until its epoch is over, so whoever waited for it gets to use it.
class Store {
 public:
  static constexpr std::size_t min_arena = 4 * chunk_size;

  // An entry that is being filled, which no reader can see. Filling needs no lock. It must be given to publish() or
  // discard().
  struct Draft {
    Entry* entry;
    MutableBytes bytes;
  };

  // `arena` must outlive the store. Throws std::invalid_argument if it is under min_arena. The same `seed`
  // gives the same evictions, and clients must not be able to guess it.
  Store(MutableBytes arena, std::size_t workers, std::uint64_t seed = random_seed());

  // These three are for any thread.
  [[nodiscard]] Reader& reader(std::size_t worker) const { return *readers_.at(worker); }
  [[nodiscard]] std::size_t workers() const { return readers_.size(); }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }

  // The writers' lock. It is never held across a system call, so a slow disk stalls no origin, nor the reverse.
  [[nodiscard]] std::unique_lock<std::mutex> lock() const { return std::unique_lock{mutex_}; }

  // The rest needs the lock. An entry that is found stays valid until the lock is released or collect() is called, and
  // beyond that for as long as it is held.
  [[nodiscard]] const Entry* find(const Key& key) const { return index_.find(key); }
  // Empty if `entry` is null.
  [[nodiscard]] Hold hold(const Entry* entry) const {
    return entry != nullptr ? Hold{*entry, holds_of(*entry)} : Hold{};
  }
  [[nodiscard]] bool published(const Entry& entry) const { return policy_.contains(entry); }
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

  // Starts a new epoch, and frees what nobody can reach any more.
  void collect();
  // The one observer is told of each entry just before it is freed, by whichever writer collects.
  void observe_frees(std::function<void(const Entry&)> observer) { on_free_ = std::move(observer); }

  // For a body or a marker. It is far from the sites' spaces, and no likelier to meet a file's version than those are
  // to meet each other.
  [[nodiscard]] std::uint64_t new_version() { return ++last_version_; }

  // For a walk through the whole store in several goes: the published entry that starts at each place, if any.
  [[nodiscard]] std::size_t places() const { return owners_.size(); }
  [[nodiscard]] const Entry* entry_at(std::size_t place) const;

  [[nodiscard]] Families& families() { return families_; }

  [[nodiscard]] StoreUse use() const { return {blocks_.use(), entries_.use(), evictions_}; }

 private:
  struct Owner {
    const Entry* entry;  // that starts at this place in the arena, if any
  };

  static std::size_t block_size(const Entry& entry);

  [[nodiscard]] std::uint64_t epoch() const { return epoch_.load(std::memory_order_relaxed); }
  [[nodiscard]] bool over(std::uint64_t past_epoch) const { return past_epoch < oldest_running_; }
  [[nodiscard]] Owner& owner_at(std::size_t offset) const { return owners_[offset / BuddyAllocator::min_block]; }
  [[nodiscard]] std::atomic<std::uint32_t>& holds_of(const Entry& entry) const {
    return holds_[static_cast<std::size_t>(entry.id())];
  }
  [[nodiscard]] bool chunks_at_limit() const;
  void evict_for(std::size_t block);
  bool evict_around(const Entry& victim, std::size_t block);
  void withdraw(const Entry& entry);
  void free(Entry& entry);

  std::size_t capacity_;
  Pool<Entry> entries_;

  // Workers read these, so no line that changes with the content is among them.
  alignas(cache_line) Index index_;
  std::vector<std::unique_ptr<Reader>> readers_;
  alignas(cache_line) std::atomic<std::uint64_t> epoch_{1};

  alignas(cache_line) mutable std::mutex mutex_;
  std::uint64_t oldest_running_ = 0;
  BuddyAllocator blocks_;
  ZeroedArray<Owner> owners_;  // for each min_block
  ZeroedArray<std::atomic<std::uint32_t>> holds_;
  EvictionPolicy policy_;
  Families families_;
  std::function<void(const Entry&)> on_free_;
  std::deque<Entry*> withdrawn_;  // oldest first
  std::deque<Entry*> still_pinned_;
  std::array<std::uint64_t, BuddyAllocator::orders> evicted_in_{};  // the epoch of the last eviction for each size
  std::size_t whole_chunks_ = 0;
  std::uint64_t evictions_ = 0;
  std::uint64_t last_version_;
};

}  // namespace headway::cache
