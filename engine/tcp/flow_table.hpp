// A bounded hash table of objects keyed by flow. One worker owns it.
#pragma once

#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/net/flow.hpp"
#include "engine/tcp/secrets.hpp"

namespace headway::tcp {

// T has the members `flow` and `hash`, and takes them first in its constructor. Entries never move. The index is
// probed linearly and is at most half full, so a look-up reads one line of it and, nearly always, one entry.
template <typename T>
class FlowTable {
 public:
  // With more slots for each entry, lacks() says yes more often.
  explicit FlowTable(std::uint32_t capacity, std::size_t slots_for_each = 2)
      : entries_(capacity), slots_(std::bit_ceil(slots_for_each * capacity)), taken_((slots_.size() + 63) / 64) {}

  // True of most flows that are absent, and of none that is here. It reads a map of a bit for each slot, which is far
  // likelier to be in the cache than a large index.
  [[nodiscard]] bool lacks(FlowHash hash) const { return (taken_[home(hash) / 64] & bit_of(home(hash))) == 0; }

  [[nodiscard]] T* find(const net::Flow& flow, FlowHash hash) const {
    for (std::size_t i = home(hash); !slots_[i].empty(); i = after(i)) {
      if (slots_[i].hash == hash && entry(slots_[i]).flow == flow) return &entry(slots_[i]);
    }
    return nullptr;
  }

  // The flow must be absent. Null when the table is full.
  template <typename... Args>
  [[nodiscard]] T* insert(const net::Flow& flow, FlowHash hash, Args&&... args) {
    T* added = entries_.create(flow, hash, std::forward<Args>(args)...);
    if (added == nullptr) return nullptr;
    std::size_t i = home(hash);
    while (!slots_[i].empty()) i = after(i);
    slots_[i] = {.hash = hash, .number = index_of(*added) + 1};
    taken_[i / 64] |= bit_of(i);
    return added;
  }

  // Later slots of the run move up into the gap, so that no tombstones gather.
  void erase(T& gone) {
    std::size_t gap = home(gone.hash);
    while (slots_[gap].number != index_of(gone) + 1) gap = after(gap);
    for (std::size_t i = after(gap); !slots_[i].empty(); i = after(i)) {
      if (distance(home(slots_[i].hash), i) < distance(gap, i)) continue;
      slots_[gap] = slots_[i];
      gap = i;
    }
    slots_[gap] = {};
    taken_[gap / 64] &= ~bit_of(gap);
    entries_.destroy(&gone);
  }

  // The two misses of a look-up, to be started for a whole burst, one stage after the other.
  void prefetch_slot(FlowHash hash) const { __builtin_prefetch(&slots_[home(hash)]); }
  // Says whether any entry has that hash.
  bool prefetch_entry(FlowHash hash) const {  // NOLINT(modernize-use-nodiscard): the fetch is its point
    std::size_t i = home(hash);
    while (!slots_[i].empty() && slots_[i].hash != hash) i = after(i);
    if (slots_[i].empty()) return false;
    prefetch(entry(slots_[i]));
    return true;
  }

  // Visits the entries of `count` slots, starting at `position`. Returns where to go on, or 0 at the end. An entry
  // can be missed, or seen twice, if the table changes between calls.
  template <typename Visitor>
  // NOLINTNEXTLINE(modernize-use-nodiscard): a scan of the whole table has no use for the result
  std::size_t scan(std::size_t position, std::size_t count, Visitor visit) const {
    for (; count > 0 && position < slots_.size(); --count, ++position) {
      if (!slots_[position].empty()) visit(std::as_const(entry(slots_[position])));
    }
    return position < slots_.size() ? position : 0;
  }

  [[nodiscard]] std::uint32_t index_of(const T& item) const { return entries_.index_of(&item); }
  T& operator[](std::uint32_t index) const { return entries_[index]; }
  [[nodiscard]] bool full() const { return entries_.available() == 0; }
  [[nodiscard]] PoolUse use() const { return entries_.use(); }

 private:
  struct Slot {
    FlowHash hash{};
    std::uint32_t number = 0;  // the entry's index plus one

    [[nodiscard]] bool empty() const { return number == 0; }
  };

  static std::uint64_t bit_of(std::size_t i) { return std::uint64_t{1} << (i % 64); }

  [[nodiscard]] T& entry(Slot slot) const { return entries_[slot.number - 1]; }
  [[nodiscard]] std::size_t wrap(std::size_t i) const { return i & (slots_.size() - 1); }
  [[nodiscard]] std::size_t home(FlowHash hash) const { return wrap(static_cast<std::size_t>(hash)); }
  [[nodiscard]] std::size_t after(std::size_t i) const { return wrap(i + 1); }
  [[nodiscard]] std::size_t distance(std::size_t from, std::size_t to) const { return wrap(to - from); }

  Pool<T> entries_;
  ZeroedArray<Slot> slots_;
  std::vector<std::uint64_t> taken_;  // resident from the start: reading the shared page of zeros is slower
};

}  // namespace headway::tcp
