// Finds loss from duplicate ACKs and follows its repair (RFC 5681 §3.2, RFC 3042, RFC 6582). It says what each ACK
// means; cc/ says what that does to the window. One worker owns it.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/wire/sequence.hpp"
#include "headway/cc/window.hpp"

namespace headway::tcp {

class NewReno {
 public:
  [[nodiscard]] bool repairing() const { return phase_ == Phase::fast_recovery || phase_ == Phase::after_timeout; }
  [[nodiscard]] bool in_fast_recovery() const { return phase_ == Phase::fast_recovery; }

  // `snd_max` follows the highest byte sent.
  std::optional<cc::AckKind> on_duplicate(wire::Seq snd_max) {
    if (phase_ == Phase::fast_recovery) return cc::AckKind::later_duplicate;
    if (duplicates_ < threshold) ++duplicates_;
    // RFC 6582 §3.2, step 2: until an ACK passes `recover`, duplicates may come from our own retransmissions.
    if (duplicates_ < threshold || phase_ != Phase::open) return std::nullopt;
    phase_ = Phase::fast_recovery;
    recover_ = snd_max;
    return cc::AckKind::third_duplicate;
  }

  cc::AckKind on_advance(wire::Seq ack) {
    duplicates_ = 0;
    limited_transmit_ = Bytes{};
    timer_resent_first_ = false;
    if (phase_ == Phase::open) return cc::AckKind::advance;

    const bool fast = phase_ == Phase::fast_recovery;
    if (ack < recover_) return fast ? cc::AckKind::partial : cc::AckKind::advance;
    phase_ = ack == recover_ ? Phase::at_recover : Phase::open;
    return fast ? cc::AckKind::full : cc::AckKind::advance;
  }

  // RFC 6582 §3.2, step 4.
  cc::Timeout on_timeout(wire::Seq snd_max) {
    cc::Timeout timeout = repairing() ? cc::Timeout::during_repair : cc::Timeout::first;
    if (timer_resent_first_) timeout = cc::Timeout::repeated;
    phase_ = Phase::after_timeout;
    recover_ = snd_max;
    duplicates_ = 0;
    timer_resent_first_ = true;
    return timeout;
  }

  // RFC 3042 §2: how many segments of new data may go beyond cwnd, one for each of the first two duplicates.
  [[nodiscard]] std::uint32_t limited_transmit_allowance() const {
    if (repairing()) return 0;
    return duplicates_ < threshold ? duplicates_ : threshold - 1;
  }
  void on_limited_transmit(Bytes size) { limited_transmit_ += size; }
  [[nodiscard]] Bytes limited_transmit() const { return limited_transmit_; }

 private:
  static constexpr std::uint8_t threshold = 3;

  enum class Phase : std::uint8_t {
    open,  // `recover_` means nothing, so it cannot go stale as the sequence numbers wrap
    fast_recovery,
    after_timeout,
    at_recover,  // all is repaired, but no ACK has gone past `recover_`
  };

  wire::Seq recover_;  // one more than RFC 6582's `recover`
  Bytes limited_transmit_;
  Phase phase_ = Phase::open;
  std::uint8_t duplicates_ = 0;
  bool timer_resent_first_ = false;
};

}  // namespace headway::tcp
