// A hierarchical timer wheel with a tick of one microsecond. One thread owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/base/units.hpp"

namespace headway {

// Tags the list of one slot.
struct InSlot {};

// A base class for what a wheel can wake.
class Timer : public ListHook<InSlot> {
 public:
  void cancel() { unlink(); }

 private:
  friend class TimerWheel;
  Instant due_ = never;
};

// Each level has 64 slots, each as long as the whole level below. A timer waits in the level of the highest digit in
// which its time differs from the present, and moves down as the present catches up.
class TimerWheel {
 public:
  // Makes `timer` fire at `deadline` or sooner. One that is already due sooner is left where it is, so pushing a
  // deadline back costs a comparison; its owner looks at the true deadline when it fires, and asks again.
  void wake_by(Timer& timer, Instant deadline) {
    if (deadline < (timer.linked() ? timer.due_ : never)) schedule(timer, deadline);
  }

  // Nothing fires before this time. Something may only move down a level at it.
  [[nodiscard]] Instant next_wakeup() const { return next_wakeup_; }

  // Takes out a timer that is due, or returns null. Each timer touched uses up one of `budget`, so that a crowded
  // slot is spread over several turns of the caller's loop.
  Timer* expire(Instant now, std::size_t& budget) { return now < next_wakeup_ ? nullptr : advance(now, budget); }

 private:
  static constexpr unsigned digit_bits = 6;
  static constexpr unsigned slots = 1U << digit_bits;
  static constexpr unsigned levels = 9;  // 2^54 microseconds: any Instant

  struct Place {
    unsigned level;
    unsigned slot;
  };

  void schedule(Timer& timer, Instant deadline);
  Timer* advance(Instant now, std::size_t& budget);
  bool open_next_slot(Instant now);
  [[nodiscard]] std::uint64_t first_tick(Place place) const;

  std::uint64_t present_ = 0;
  Instant next_wakeup_ = never;
  List<Timer, InSlot>* open_slot_ = nullptr;      // being emptied; the present stands still meanwhile
  std::array<std::uint64_t, levels> occupied_{};  // a bit may outlive a cancelled timer
  std::array<std::array<List<Timer, InSlot>, slots>, levels> wheel_;
};

}  // namespace headway
