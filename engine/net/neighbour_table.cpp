#include "engine/net/neighbour_table.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <bit>
#include <memory>
#include <utility>

namespace headway::net {

NeighbourTable::NeighbourTable(std::size_t capacity, std::uint64_t key)
    : key_(key), buckets_(std::bit_ceil(2 * capacity)), slots_(capacity) {
  for (Neighbour& slot : slots_) free_.push_back(slot);
}

[[gnu::flatten]] Neighbour* NeighbourTable::find(const wire::IpAddress& address) const {
  Neighbour* neighbour = buckets_[bucket_of(address)];
  while (neighbour != nullptr && neighbour->address != address) neighbour = neighbour->next_in_bucket;
  return neighbour;
}

Neighbour& NeighbourTable::insert(const wire::IpAddress& address) {
  if (full()) erase(least_useful());
  Neighbour& neighbour = *std::construct_at(&free_.pop_front());
  neighbour.address = address;
  neighbour.next_in_bucket = std::exchange(buckets_[bucket_of(address)], &neighbour);
  return neighbour;
}

void NeighbourTable::erase(Neighbour& neighbour) {
  Neighbour** link = &buckets_[bucket_of(neighbour.address)];
  while (*link != &neighbour) link = &(*link)->next_in_bucket;
  *link = neighbour.next_in_bucket;
  neighbour.unlink();
  free_.push_back(neighbour);
}

std::size_t NeighbourTable::bucket_of(const wire::IpAddress& address) const {
  return XXH3_64bits_withSeed(address.bytes.data(), address.bytes.size(), key_) & (buckets_.size() - 1);
}

// The clock algorithm: an entry that has been used is passed over once.
Neighbour& NeighbourTable::least_useful() {
  for (;;) {
    Neighbour& candidate = slots_[hand_];
    hand_ = (hand_ + 1) % slots_.size();
    if (candidate.known && !candidate.gateway && !std::exchange(candidate.used, false)) return candidate;
  }
}

}  // namespace headway::net
