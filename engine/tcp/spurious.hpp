// Finds out that a repair was not needed: from D-SACKs (RFC 2883 §5), from timestamps, or by F-RTO (RFC 5682 §3). One
// worker owns these.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>

#include "engine/wire/tcp_header.hpp"

namespace headway::tcp {

// RFC 2883 §5: the first block is a D-SACK if it lies below the cumulative ACK, or within the second block.
constexpr std::optional<wire::SackBlock> dsack_of(std::span<const wire::SackBlock> blocks, wire::Seq ack,
                                                  wire::Seq snd_max) {
  if (blocks.empty() || blocks[0].left >= blocks[0].right || blocks[0].right > snd_max) return std::nullopt;
  const wire::SackBlock first = blocks[0];
  const bool in_second = blocks.size() > 1 && blocks[1].left <= first.left && first.right <= blocks[1].right;
  return first.right <= ack || in_second ? std::optional{first} : std::nullopt;
}

// The retransmissions of one repair, for as long as its reduction of the window may be taken back.
class RepairLog {
 public:
  [[nodiscard]] bool open() const { return open_; }
  // Every retransmission has been reported as a duplicate, or none was made.
  [[nodiscard]] bool all_needless() const { return open_ && unconfirmed_ == Bytes{}; }
  [[nodiscard]] bool timed_out() const { return timed_out_; }
  // When the first retransmission left.
  [[nodiscard]] Instant began() const { return began_; }

  void begin() {
    *this = {};
    open_ = true;
  }
  void close() { open_ = false; }
  void on_timeout() { timed_out_ = true; }

  void on_retransmission(wire::Seq start, wire::Seq end, Instant now) {
    if (!open_) return;
    const bool first = began_ == never;
    resent_ = {.left = first ? start : std::min(resent_.left, start),
               .right = first ? end : std::max(resent_.right, end)};
    unconfirmed_ += end - start;
    if (first) began_ = now;
  }

  // A receiver that reports more than was resent is not believed.
  void on_dsack(wire::SackBlock block) {
    if (began_ == never || !block.left.within(resent_.left, resent_.right - resent_.left)) return;
    const Bytes size = block.right - block.left;
    if (size > unconfirmed_ || block.right > resent_.right) close();
    unconfirmed_ = cc::excess(unconfirmed_, size);
  }

 private:
  Instant began_ = never;
  wire::SackBlock resent_;
  Bytes unconfirmed_;
  bool open_ = false;
  bool timed_out_ = false;
};

// RFC 5682 §3.1: after a timeout, send new data in place of more retransmissions, and see what the next ACK is for.
class ForwardRto {
 public:
  [[nodiscard]] bool awaits_first_ack() const { return step_ == Step::first_ack; }
  // Step 2b: nothing is resent meanwhile, and two new segments may go.
  [[nodiscard]] bool testing() const { return step_ == Step::second_ack; }
  [[nodiscard]] Bytes allowance(wire::Seq snd_max, Bytes smss) const {
    return testing() ? cc::excess(2 * smss, snd_max - point_) : cc::max_window;
  }

  // Step 1. `resent_end` follows the segment that the timer resends.
  void begin(wire::Seq resent_end) {
    step_ = Step::first_ack;
    point_ = resent_end;
  }
  void cancel() { step_ = Step::off; }

  struct Ack {
    wire::Seq una;
    wire::Seq snd_max;
    wire::Seq fack;          // follows the highest number acknowledged in either way
    bool delivered = false;  // some data, for the first time
    bool duplicate = false;
    bool can_send_new = false;
  };

  // Steps 2 and 3.
  [[nodiscard]] bool proves_spurious(const Ack& ack) {
    if (step_ == Step::first_ack && ack.una >= point_) {
      point_ = ack.snd_max;
      step_ = ack.una != ack.snd_max && ack.can_send_new ? Step::second_ack : Step::off;
    } else if (step_ == Step::second_ack && (ack.delivered || ack.duplicate)) {
      step_ = Step::off;
      return ack.delivered && ack.fack <= point_;
    }
    return false;
  }

 private:
  enum class Step : std::uint8_t { off, first_ack, second_ack };

  wire::Seq point_;  // what the first ACK must reach; then RecoveryPoint
  Step step_ = Step::off;
};

}  // namespace headway::tcp
