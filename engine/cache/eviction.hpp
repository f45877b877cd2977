// Chooses what the store gives up when it is full: S3-FIFO. It is under the store's lock.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/base/pages.hpp"
#include "engine/cache/entry.hpp"

namespace headway::cache {

// A new entry waits in a short queue, and goes from there unless it is asked for again. So a scan passes through a
// tenth of the store. The rest is the main queue, where each use earns an entry another lap. A hit moves nothing.
class EvictionPolicy {
 public:
  EvictionPolicy(std::size_t entries, std::size_t bytes);

  // `replaced` is the entry with the same key, if any, which has yet to be removed.
  void add(const Entry& entry, std::size_t size, const Entry* replaced);
  void remove(const Entry& entry);

  [[nodiscard]] bool contains(const Entry& entry) const { return place_of(entry).linked(); }
  [[nodiscard]] std::size_t size() const { return size_; }

  // Looks at one entry, of which there must be one, and offers it unless it has earned more time. Answer an offer with
  // one of the two below.
  [[nodiscard]] const Entry* next_candidate();
  // Ahead of remove().
  void on_evicted(const Entry& entry);
  void spare(const Entry& entry);

 private:
  struct Place : ListHook<EvictionPolicy> {
    const Entry* entry = nullptr;
    std::uint32_t size = 0;
    bool on_probation = false;
  };

  // A key that went from the short queue. If it is soon back, that is its second use.
  struct Ghost {
    std::uint32_t hash;
    std::uint32_t number;  // counts ghosts, from 1
  };

  [[nodiscard]] Place& place_of(const Entry& entry) const { return places_[static_cast<std::size_t>(entry.id())]; }
  [[nodiscard]] Ghost& ghost_of(const Entry& entry) const { return ghosts_[entry.hash() % ghosts_.size()]; }
  [[nodiscard]] bool went_lately(const Entry& entry) const;
  void leave_queue(Place& place);
  void move_to_main(Place& place);

  ZeroedArray<Place> places_;
  ZeroedArray<Ghost> ghosts_;  // a newer one takes the slot
  List<Place, EvictionPolicy> probation_;
  List<Place, EvictionPolicy> main_;
  std::size_t probation_share_;
  std::size_t probation_bytes_ = 0;
  std::size_t size_ = 0;
  std::size_t spared_in_a_row_ = 0;  // from the main queue
  std::uint32_t ghosts_made_ = 0;
};

}  // namespace headway::cache
