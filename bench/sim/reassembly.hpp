// Which bytes of a stream a receiver holds.
#pragma once

#include <algorithm>
#include <vector>

#include "bench/sim/packet.hpp"

namespace headway::sim {

class Reassembly {
 public:
  // Everything before this has come.
  [[nodiscard]] Offset next() const { return next_; }
  // What lies beyond a gap, with the one that last took a segment first (RFC 2018 §4).
  [[nodiscard]] const std::vector<Range>& islands() const { return islands_; }

  // The first part of `range` that is already here, or an empty one (RFC 2883 §4).
  [[nodiscard]] Range duplicate_in(Range range) const {
    if (range.start < next_) return {range.start, std::min(range.end, next_)};
    Range first;
    for (const Range island : islands_) {
      if (!island.overlaps(range) || (!first.empty() && first.start < island.start)) continue;
      first = {std::max(island.start, range.start), std::min(island.end, range.end)};
    }
    return first;
  }

  // Returns how many bytes were new.
  Offset add(Range range) {
    range.start = std::max(range.start, next_);
    if (range.empty()) return 0;
    Offset known = 0;
    std::erase_if(islands_, [&](Range island) {
      if (island.end < range.start || range.end < island.start) return false;
      known += island.size();
      range = {std::min(island.start, range.start), std::max(island.end, range.end)};
      return true;
    });
    if (range.start == next_) {
      next_ = range.end;
    } else {
      islands_.insert(islands_.begin(), range);
    }
    return range.size() - known;
  }

  void forget_islands() { islands_.clear(); }

 private:
  Offset next_ = 0;
  std::vector<Range> islands_;
};

}  // namespace headway::sim
