// Where the entries for neighbours are kept: a bounded hash table that makes room by itself. One worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/base/list.hpp"
#include "engine/base/units.hpp"
#include "engine/wire/address.hpp"

namespace headway::net {

// Tags the list that an entry is in: that of those being solicited, or the table's free slots.
struct NeighbourQueue;

struct Neighbour : ListHook<NeighbourQueue> {
  wire::IpAddress address;
  wire::MacAddress mac;
  bool known = false;  // `mac` is set
  bool used = false;   // sent to since the table last looked for room
  // A packet sent from then on starts a solicitation. One comparison with it is all that a hit costs.
  Instant doubt_from = Instant::min();
  Instant quiet_until = Instant::min();  // no solicitation before then; the next is due then if it is linked
  Neighbour* next_in_bucket = nullptr;
  std::uint8_t unicasts_left = 0;
  std::uint8_t multicasts_left = 0;
  bool gateway = false;
};

class NeighbourTable {
 public:
  // `key` is secret, so that no sender can choose addresses that collide.
  NeighbourTable(std::size_t capacity, std::uint64_t key);

  [[nodiscard]] Neighbour* find(const wire::IpAddress& address) const;
  [[nodiscard]] bool full() const { return free_.empty(); }

  // Adds an address that is absent. A full table gives up an entry that has not been used lately, but never a gateway
  // or one that is not yet known, for which packets may be waiting. The caller keeps those below the capacity.
  Neighbour& insert(const wire::IpAddress& address);
  void erase(Neighbour& neighbour);

 private:
  [[nodiscard]] std::size_t bucket_of(const wire::IpAddress& address) const;
  Neighbour& least_useful();

  std::uint64_t key_;
  std::vector<Neighbour*> buckets_;
  std::vector<Neighbour> slots_;
  List<Neighbour, NeighbourQueue> free_;
  std::size_t hand_ = 0;
};

}  // namespace headway::net
