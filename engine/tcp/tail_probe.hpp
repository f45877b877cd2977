// The tail loss probe (RFC 8985 §7): when it is due, and what its ACK proves. One worker owns it.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "engine/wire/tcp_header.hpp"

namespace headway::tcp {

// §7.2. A lone segment's ACK may be delayed. The margin for several is for a round trip of microseconds, where any
// pause of the receiver's would be many of them.
constexpr Duration probe_timeout(Duration srtt, bool one_segment) {
  return 2 * srtt + std::chrono::milliseconds{one_segment ? 200 : 2};
}

class TailProbe {
 public:
  [[nodiscard]] bool outstanding() const { return state_ != State::none; }
  [[nodiscard]] bool is_retransmission() const { return state_ == State::retransmission; }
  // Whether this D-SACK is for the probe, which says nothing about reordering.
  [[nodiscard]] bool explains(wire::SackBlock dsack) const {
    return is_retransmission() && dsack.left < end_ && dsack.right + Bytes{1} >= end_;  // it may leave out a FIN
  }

  void on_sent(wire::Seq end, bool retransmission) {
    end_ = end;
    state_ = retransmission ? State::retransmission : State::new_data;
  }
  // §7.1.
  void reset() { state_ = State::none; }

  // §7.4.2. True if the probe has repaired a loss. `plain_duplicate` is a duplicate ACK with no SACK option.
  [[nodiscard]] bool on_ack(wire::Seq ack, std::optional<wire::SackBlock> dsack, bool plain_duplicate) {
    if (!outstanding() || ack < end_) return false;
    const bool needless = !is_retransmission() || (dsack && explains(*dsack)) || plain_duplicate;
    if (needless || ack > end_) reset();
    return !needless && ack > end_;
  }

 private:
  enum class State : std::uint8_t { none, new_data, retransmission };

  wire::Seq end_;
  State state_ = State::none;
};

}  // namespace headway::tcp
