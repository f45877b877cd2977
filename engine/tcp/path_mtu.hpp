// Why a connection's segments are smaller than its handshake agreed, and when to try that size again. One worker
// owns it. The size in use is the sender's SMSS.
#pragma once

#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway::tcp {

class PathMtu {
 public:
  explicit PathMtu(Bytes agreed_smss) : agreed_(agreed_smss.count() & 0xffffU) {}

  [[nodiscard]] Bytes agreed_smss() const { return Bytes{agreed_}; }
  // Nearly always: then nothing else here need be asked.
  [[nodiscard]] bool settled() const { return state_ == full; }

  void on_too_big(Instant now) { enter(confirmed, now); }

  // A first guess may come of a passing outage, so it is soon put to the test. One that follows that test is trusted.
  void on_black_hole(Instant now) { enter(state_ == full || state_ == guessed ? guessed : confirmed, now); }

  // Whether the agreed size is being tried again, so that a single timeout refutes it.
  [[nodiscard]] bool testing(Instant now) const { return state_ == raised && age(now) <= test_time; }

  // For a sender that has a segment of the agreed size to send. True if it should now use that size.
  [[nodiscard]] bool try_raise(Instant now) {
    if (state_ == raised && !testing(now)) state_ = full;
    if (state_ == full || state_ == raised || age(now) <= (state_ == guessed ? guess_life : estimate_life))
      return false;
    enter(raised, now);
    return true;
  }

 private:
  static constexpr std::chrono::seconds estimate_life{600};  // RFC 1191 §3, RFC 8201 §4
  static constexpr std::chrono::seconds guess_life{60};
  static constexpr std::chrono::seconds test_time{60};

  static constexpr std::uint32_t full = 0;
  static constexpr std::uint32_t guessed = 1;
  static constexpr std::uint32_t confirmed = 2;
  static constexpr std::uint32_t raised = 3;

  // The clock wraps after four and a half hours, which at worst delays a raise.
  static constexpr unsigned clock_bits = 14;
  static constexpr std::uint32_t clock_mask = (1U << clock_bits) - 1;

  static std::uint32_t seconds_at(Instant now) {
    return static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::seconds{1});
  }
  [[nodiscard]] std::chrono::seconds age(Instant now) const {
    return std::chrono::seconds{(seconds_at(now) - since_) & clock_mask};
  }
  void enter(std::uint32_t state, Instant now) {
    state_ = state & 3U;
    since_ = seconds_at(now) & clock_mask;
  }

  std::uint32_t agreed_ : 16;
  std::uint32_t since_ : clock_bits = 0;
  std::uint32_t state_ : 2 = full;
};
static_assert(sizeof(PathMtu) == 4);

}  // namespace headway::tcp
