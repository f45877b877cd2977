#include "engine/base/timer_wheel.hpp"

#include <algorithm>
#include <bit>

namespace headway {
namespace {

using Ticks = std::chrono::microseconds;

// Rounded up: a timer never fires early.
std::uint64_t tick_at_or_after(Instant time) {
  return static_cast<std::uint64_t>(std::chrono::ceil<Ticks>(std::max(time, Instant{}).time_since_epoch()).count());
}

Instant time_of(std::uint64_t tick) {
  return Instant{Ticks{static_cast<Ticks::rep>(tick)}};
}

}  // namespace

std::uint64_t TimerWheel::first_tick(Place place) const {
  const unsigned shift = place.level * digit_bits;
  return ((present_ >> shift >> digit_bits << digit_bits) | place.slot) << shift;
}

void TimerWheel::schedule(Timer& timer, Instant deadline) {
  const std::uint64_t tick = std::max(tick_at_or_after(deadline), present_);
  const unsigned level = static_cast<unsigned>(63 - std::countl_zero((tick ^ present_) | 1U)) / digit_bits;
  const Place place{.level = level, .slot = static_cast<unsigned>(tick >> (level * digit_bits)) % slots};
  timer.unlink();
  timer.due_ = deadline;
  wheel_[level][place.slot].push_back(timer);
  occupied_[level] |= std::uint64_t{1} << place.slot;
  next_wakeup_ = std::min(next_wakeup_, time_of(first_tick(place)));
}

// The earliest slot is the first occupied one of the lowest occupied level.
bool TimerWheel::open_next_slot(Instant now) {
  next_wakeup_ = never;
  for (unsigned level = 0; level < levels; ++level) {
    if (occupied_[level] == 0) continue;
    const Place place{.level = level, .slot = static_cast<unsigned>(std::countr_zero(occupied_[level]))};
    next_wakeup_ = time_of(first_tick(place));
    if (next_wakeup_ > now) return false;
    present_ = first_tick(place);
    occupied_[level] &= occupied_[level] - 1;
    open_slot_ = &wheel_[level][place.slot];
    return true;
  }
  return false;
}

Timer* TimerWheel::advance(Instant now, std::size_t& budget) {
  while (budget > 0) {
    if (open_slot_ == nullptr || open_slot_->empty()) {
      open_slot_ = nullptr;
      if (!open_next_slot(now)) return nullptr;
      continue;
    }
    --budget;
    Timer& timer = open_slot_->pop_front();
    if (timer.due_ <= time_of(present_)) return &timer;
    schedule(timer, timer.due_);
  }
  return nullptr;
}

}  // namespace headway
