// Chooses what the store gives up when it is full: CLOCK. Only the store's writer touches it.
#pragma once

#include <cstddef>

#include "engine/base/list.hpp"
#include "engine/base/pages.hpp"
#include "engine/cache/entry.hpp"

namespace headway::cache {

class EvictionPolicy {
 public:
  explicit EvictionPolicy(std::size_t entries) : places_(entries) {}

  void add(const Entry& entry) {
    Place& place = place_of(entry);
    place.entry = &entry;
    ring_.push_back(place);
    ++size_;
  }

  void remove(const Entry& entry) {
    place_of(entry).unlink();
    --size_;
  }

  [[nodiscard]] bool contains(const Entry& entry) const { return place_of(entry).linked(); }
  [[nodiscard]] std::size_t size() const { return size_; }

  // Moves the hand past one entry, and offers it unless it has been used since the hand last passed. The store may
  // decline the offer. There must be an entry.
  [[nodiscard]] const Entry* next_candidate() {
    Place& place = ring_.pop_front();
    ring_.push_back(place);
    return place.entry->take_used_mark() ? nullptr : place.entry;
  }

 private:
  struct Place : ListHook<EvictionPolicy> {
    const Entry* entry = nullptr;
  };

  [[nodiscard]] Place& place_of(const Entry& entry) const { return places_[static_cast<std::size_t>(entry.id())]; }

  ZeroedArray<Place> places_;
  List<Place, EvictionPolicy> ring_;  // the hand is at the front
  std::size_t size_ = 0;
};

}  // namespace headway::cache
