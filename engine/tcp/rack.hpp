// RACK (RFC 8985 §6): a transmission is lost once a later one has been delivered and it has had time to follow. One
// worker owns these.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/tcp/path_delay.hpp"
#include "engine/tcp/scoreboard.hpp"

namespace headway::tcp {

// RACK_sent_after(), with the order of transmission for its time.
inline bool sent_after(const Transmission& a, const Transmission& b) {
  return a.order != b.order ? a.order > b.order : a.end > b.end;
}

// §6.2, step 4: how long a segment may lag behind later ones. It lasts as long as the connection.
class ReorderingWindow {
 public:
  // `loss_likely`: a repair is under way, or DupThresh segments have been SACKed.
  [[nodiscard]] Duration length(const PathDelay& delay, bool loss_likely) const {
    if (!seen_ && loss_likely) return Duration{};
    return std::min(multiplier_ * delay.least() / 4, delay.smoothed());
  }

  [[nodiscard]] bool seen() const { return seen_; }
  void on_reordering() { seen_ = true; }

  void on_advance(wire::Seq una) { in_dsack_round_ = in_dsack_round_ && una < dsack_round_; }

  // One step wider for each round trip that brings a D-SACK.
  void on_dsack(wire::Seq snd_nxt) {
    if (in_dsack_round_) return;
    in_dsack_round_ = true;
    dsack_round_ = snd_nxt;
    if (multiplier_ < UINT8_MAX) ++multiplier_;
    recoveries_left_ = 16;
  }

  void on_recovery_end() {
    if (recoveries_left_ > 0) --recoveries_left_;
    if (recoveries_left_ == 0) multiplier_ = 1;
  }

 private:
  wire::Seq dsack_round_;
  std::uint8_t multiplier_ = 1;
  std::uint8_t recoveries_left_ = 0;
  bool in_dsack_round_ = false;
  bool seen_ = false;
};

// The latest transmission that is known to have been delivered: RACK.segment. It lasts as long as a scoreboard.
class Rack {
 public:
  Rack(wire::Seq una, Duration rtt) : rtt_(rtt), end_(una), fack_(una) {}

  // RACK.fack: follows the highest number delivered.
  [[nodiscard]] wire::Seq fack() const { return fack_; }
  void raise_fack(wire::Seq end) { fack_ = std::max(fack_, end); }

  // §6.2, step 2, for the latest transmission that an ACK is sure to have delivered.
  void on_delivered(const Transmission& latest, Instant now) {
    rtt_ = now - latest.sent_at;
    if (is_after(latest)) return;
    order_ = latest.order;
    end_ = latest.end;
  }

  // As if nothing that left after `oldest` had been delivered.
  void go_back_to(const Transmission& oldest) {
    order_ = oldest.order;
    end_ = oldest.start;
  }

  [[nodiscard]] bool is_after(const Transmission& other) const {
    return sent_after({.end = end_, .order = order_}, other);
  }

  // §6.2, step 5.
  [[nodiscard]] Instant overdue_at(const Transmission& sent, Duration reordering_window) const {
    return sent.sent_at + rtt_ + reordering_window;
  }

 private:
  Duration rtt_;
  wire::Seq order_;
  wire::Seq end_;
  wire::Seq fack_;
};

}  // namespace headway::tcp
