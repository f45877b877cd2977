#include "engine/capture/timeline.hpp"

#include <algorithm>

#include "drivers/port_watch.hpp"

namespace headway::capture {

// The best of a few tries, since any one may be interrupted between its readings.
Moment Moment::now() {
  Moment best;
  std::uint64_t least_spread = UINT64_MAX;
  for (int attempt = 0; attempt < 3; ++attempt) {
    const std::uint64_t before = drivers::read_ticks();
    const WallTime time = std::chrono::system_clock::now();
    const std::uint64_t spread = drivers::read_ticks() - before;
    if (spread < least_spread) best = {.ticks = before + (spread / 2), .time = time};
    least_spread = std::min(least_spread, spread);
  }
  return best;
}

// Moments pile up while there is no packet to place. Only one that has waited all that time needs the older ones.
void Timeline::add(Moment moment) {
  constexpr std::size_t most_moments = 1024;
  if (moment.ticks <= moments_.back().ticks) return;
  if (moments_.size() == most_moments) moments_.erase(moments_.begin() + 1);
  moments_.push_back(moment);
}

WallTime Timeline::time_of(std::uint64_t ticks) {
  while (moments_.size() > 1 && moments_[1].ticks <= ticks) moments_.pop_front();
  const Moment& from = moments_.front();
  WallTime time = from.time;
  if (moments_.size() > 1 && ticks > from.ticks) {
    const Moment& to = moments_[1];
    const double part = static_cast<double>(ticks - from.ticks) / static_cast<double>(to.ticks - from.ticks);
    time += std::chrono::round<std::chrono::nanoseconds>((to.time - from.time) * part);
  }
  latest_ = std::max(latest_, time);
  return latest_;
}

}  // namespace headway::capture
