#include "engine/cache/eviction.hpp"

namespace headway::cache {

// Few stores hold nothing but entries of the smallest size, so a quarter as many ghosts seldom share a slot.
EvictionPolicy::EvictionPolicy(std::size_t entries, std::size_t bytes)
    : places_(entries), ghosts_(entries / 4), probation_share_(bytes / 10) {}

void EvictionPolicy::add(const Entry& entry, std::size_t size, const Entry* replaced) {
  Place& place = place_of(entry);
  place.entry = &entry;
  place.size = static_cast<std::uint32_t>(size);
  place.on_probation = replaced != nullptr ? place_of(*replaced).on_probation : !went_lately(entry);
  if (replaced != nullptr) entry.set_uses(replaced->uses());
  if (place.on_probation) probation_bytes_ += size;
  (place.on_probation ? probation_ : main_).push_back(place);
  ++size_;
}

void EvictionPolicy::remove(const Entry& entry) {
  leave_queue(place_of(entry));
  --size_;
}

// An entry's first use is by whoever caused it to be loaded. One with none was read ahead, and is still awaited.
const Entry* EvictionPolicy::next_candidate() {
  constexpr std::size_t patience = 16;  // with a main queue that slow readers have pinned
  const bool main_is_stuck = main_.empty() || spared_in_a_row_ >= patience;
  const bool probation = probation_bytes_ >= probation_share_ || (main_is_stuck && !probation_.empty());
  Place& place = probation ? probation_.front() : main_.front();
  const std::uint8_t uses = place.entry->uses();
  if (uses == (probation ? 1 : 0)) return place.entry;
  place.entry->set_uses(probation ? 0 : uses - 1);
  move_to_main(place);
  return nullptr;
}

void EvictionPolicy::spare(const Entry& entry) {
  Place& place = place_of(entry);
  if (!place.on_probation) ++spared_in_a_row_;
  move_to_main(place);
}

void EvictionPolicy::on_evicted(const Entry& entry) {
  spared_in_a_row_ = 0;
  if (place_of(entry).on_probation) ghost_of(entry) = {.hash = entry.hash(), .number = ++ghosts_made_};
}

// As many keys are remembered as there are entries.
bool EvictionPolicy::went_lately(const Entry& entry) const {
  const Ghost& ghost = ghost_of(entry);
  return ghost.number != 0 && ghost.hash == entry.hash() && ghosts_made_ - ghost.number < size_;
}

void EvictionPolicy::leave_queue(Place& place) {
  place.unlink();
  if (place.on_probation) probation_bytes_ -= place.size;
  place.on_probation = false;
}

void EvictionPolicy::move_to_main(Place& place) {
  leave_queue(place);
  main_.push_back(place);
}

}  // namespace headway::cache
