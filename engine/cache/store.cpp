#include "engine/cache/store.hpp"

#include <algorithm>
#include <cassert>
#include <limits>
#include <stdexcept>
#include <string>

namespace headway::cache {
namespace {

constexpr std::size_t min_block = BuddyAllocator::min_block;

// Bounds on the work of one call, so that the writers stay responsive.
constexpr std::size_t max_candidates = 4096;
constexpr std::size_t max_pin_checks = 256;
constexpr std::size_t max_orphans = 1024;
constexpr std::size_t max_eviction_batch = 64 * chunk_size;

std::size_t usable_size(MutableBytes arena) {
  if (arena.size() < Store::min_arena) {
    throw std::invalid_argument("the content store was given " + std::to_string(arena.size()) + " bytes and needs " +
                                std::to_string(Store::min_arena) + ": raise `memory`");
  }
  return arena.size() / chunk_size * chunk_size;
}

std::span<Entry> slots_of(Pool<Entry>& pool) {
  Entry* any = pool.create();
  const std::span slots{any - pool.index_of(any), pool.use().capacity};
  pool.destroy(any);
  return slots;
}

}  // namespace

Store::Store(MutableBytes arena, std::size_t workers, std::uint64_t seed)
    : capacity_(usable_size(arena)),
      entries_(capacity_ / min_block),
      index_(slots_of(entries_), arena.data(), seed),
      blocks_(arena),
      owners_(capacity_ / min_block),
      holds_(capacity_ / min_block),
      policy_(capacity_ / min_block, capacity_),
      families_(capacity_ / min_block, capacity_ / chunk_size / 2, [this](const Entry& head) { return pinned(head); }),
      last_version_(seed / 4 + (std::uint64_t{1} << 48U)) {
  for (std::size_t i = 0; i < workers; ++i) {
    readers_.push_back(std::make_unique<Reader>(index_, epoch_, capacity_ / min_block));
  }
}

std::size_t Store::block_size(const Entry& entry) {
  return BuddyAllocator::block_size(footprint(entry.name(), entry.size_));
}

bool Store::pinned(const Entry& entry) const {
  return holds_of(entry).load(std::memory_order_acquire) != 0 ||
         std::ranges::any_of(readers_, [&](const auto& reader) { return reader->pin(entry).held(); });
}

const Entry* Store::entry_at(std::size_t place) const {
  const Entry* entry = owners_[place].entry;
  return entry != nullptr && published(*entry) ? entry : nullptr;
}

// Slow readers of large files can pin every chunk that they are allowed. What they are not allowed serves small files.
bool Store::chunks_at_limit() const {
  return whole_chunks_ >= capacity_ / chunk_size * 15 / 16;
}

bool Store::make_room(std::size_t size) {
  assert(size <= chunk_size);
  const std::size_t block = BuddyAllocator::block_size(size);
  if (blocks_.can_allocate(block) && (block < chunk_size || !chunks_at_limit())) return true;

  // What the last eviction gave up cannot have come back before its epoch is over.
  std::uint64_t& last = evicted_in_[BuddyAllocator::order_of(block)];
  if (over(last)) {
    last = epoch();
    evict_for(block);
  }
  return false;
}

// Evicts a batch, since each round costs a grace period. One turn of the policy at most gives hot entries time to be
// used again before they are next looked at.
void Store::evict_for(std::size_t block) {
  const std::size_t batch = std::min(capacity_ / 16, max_eviction_batch);
  const bool only_chunks = block == chunk_size && chunks_at_limit();
  std::size_t gained = 0;
  std::size_t scraps = 0;  // holes too small for the block, made since the last that was not
  for (std::size_t left = std::min(policy_.size(), max_candidates); left > 0 && policy_.size() > 0; --left) {
    const Entry* victim = policy_.next_candidate();
    if (victim == nullptr) continue;
    // A small victim's neighbours may be popular, so they go with it only when larger victims fail to come.
    const std::size_t hole = std::max(block_size(*victim), scraps >= block ? block : 0);
    if ((only_chunks && block_size(*victim) < chunk_size) || !evict_around(*victim, hole)) {
      policy_.spare(*victim);
    } else if (hole < block) {
      scraps += hole;
    } else {
      scraps = 0;
      gained += hole;
    }
    if (gained >= batch) return;
  }
}

// Clears the whole aligned block that holds `victim`, or nothing: scattered small holes would never make a large one.
bool Store::evict_around(const Entry& victim, std::size_t block) {
  const std::size_t start = blocks_.offset_of(victim.block()) / block * block;
  const std::span owners{&owner_at(start), block / min_block};
  const auto must_stay = [&](const Entry* entry) {
    return entry != nullptr && (!over(entry->epoch_) || pinned(*entry) || families_.keeps(*entry));
  };
  if (std::ranges::any_of(owners, must_stay, &Owner::entry)) return false;

  for (const auto [entry] : owners) {
    if (entry == nullptr || !policy_.contains(*entry)) continue;
    policy_.on_evicted(*entry);
    erase(*entry);
    ++evictions_;
  }
  return true;
}

std::optional<Store::Draft> Store::draft(const Key& key, std::size_t size) {
  if (!make_room(footprint(key.name, size))) return std::nullopt;

  Entry& entry = *entries_.create();  // there is one for each of the smallest blocks
  entry.id_ = EntryId{entries_.index_of(&entry)};
  entry.space_ = key.space;
  entry.index_ = key.index;
  entry.name_size_ = static_cast<std::uint16_t>(key.name.size());
  entry.size_ = static_cast<std::uint32_t>(size);
  entry.epoch_ = std::numeric_limits<std::uint64_t>::max();
  entry.bytes_ = blocks_.allocate(footprint(key.name, size)) + padded(key.name.size());
  std::ranges::copy(key.name, entry.block());
  owner_at(blocks_.offset_of(entry.block())).entry = &entry;
  if (block_size(entry) == chunk_size) ++whole_chunks_;
  return Draft{.entry = &entry, .bytes = {entry.bytes_, size}};
}

void Store::publish(const Draft& draft) {
  draft.entry->epoch_ = epoch();
  const Entry* replaced = index_.insert(*draft.entry);
  policy_.add(*draft.entry, block_size(*draft.entry), replaced);
  if (replaced != nullptr) withdraw(*replaced);
}

void Store::erase(const Entry& entry) {
  if (!policy_.contains(entry)) return;
  index_.remove(entry);
  withdraw(entry);
}

void Store::withdraw(const Entry& entry) {
  policy_.remove(entry);
  families_.on_withdrawn(entry);
  withdrawn_.push_back(&entries_[static_cast<std::uint32_t>(entry.id())]);
  withdrawn_.back()->epoch_ = epoch();
}

void Store::collect() {
  oldest_running_ = epoch() + 1;
  epoch_.store(oldest_running_, std::memory_order_release);
  for (const auto& reader : readers_) {
    oldest_running_ = std::min(oldest_running_, reader->finished_.load(std::memory_order_acquire));
  }

  // After the grace period a worker can add a reference only to one that it has, so a free pin stays free.
  const auto free_first_of = [&](std::deque<Entry*>& queue) {
    Entry* entry = queue.front();
    queue.pop_front();
    if (pinned(*entry)) {
      still_pinned_.push_back(entry);
    } else {
      if (on_free_) on_free_(*entry);
      families_.on_freed(*entry);
      free(*entry);
    }
  };
  for (std::size_t left = std::min(still_pinned_.size(), max_pin_checks); left > 0; --left) {
    free_first_of(still_pinned_);
  }
  while (!withdrawn_.empty() && over(withdrawn_.front()->epoch_)) free_first_of(withdrawn_);

  families_.end_idle_reservations();
  for (std::size_t left = max_orphans; left > 0; --left) {
    const Entry* orphan = families_.next_orphan();
    if (orphan == nullptr) break;
    erase(*orphan);
  }
}

void Store::free(Entry& entry) {
  if (block_size(entry) == chunk_size) --whole_chunks_;
  owner_at(blocks_.offset_of(entry.block())).entry = nullptr;
  blocks_.free(entry.block(), block_size(entry));
  entries_.destroy(&entry);
}

}  // namespace headway::cache
