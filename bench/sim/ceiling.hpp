// The largest congestion window that the standards let a sender have, given what it has been told. It is worked out
// from the settings and the wire, with no help from cc/, and wherever the standards leave a choice it takes the larger.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "bench/sim/packet.hpp"
#include "engine/tcp/settings.hpp"

namespace headway::sim {

class Ceiling {
 public:
  Ceiling(const tcp::Settings& settings, Offset smss, unsigned syn_acks)
      : settings_(&settings), smss_(static_cast<double>(smss)), window_(initial_window(syn_acks)) {}

  [[nodiscard]] Offset bytes() const { return static_cast<Offset>(std::ceil(window_)); }

  // `acknowledged` counts what is new in the cumulative ACK, and `delivered` what is new there or in a SACK.
  void on_ack(Offset acknowledged, Offset delivered) {
    if (settings_->congestion == tcp::Congestion::bbr) {
      window_ = std::max(window_ + static_cast<double>(delivered), 4 * smss_);  // BBRSetCwnd() and BBR.MinPipeCwnd
      return;
    }
    const bool reno = settings_->congestion == tcp::Congestion::reno;
    const auto bytes = static_cast<double>(reno ? acknowledged : std::max(acknowledged, delivered));
    if (bytes > 0) window_ += window_ < threshold_ ? std::max(slow_start(bytes), per_ack()) : avoidance(bytes);
  }

  // What is left after congestion, if at most `flight` was outstanding: RFC 5681 §3.1 and RFC 9438 §4.6. The two
  // segments more are for growth in whole segments, and for the last step of a slow start. BBR names no such bound.
  [[nodiscard]] Ceiling reduced(Offset flight) const {
    if (settings_->congestion == tcp::Congestion::bbr) return *this;
    const double beta = settings_->congestion == tcp::Congestion::reno ? 0.5 : 0.7;
    Ceiling lower = *this;
    lower.congested_ = true;
    lower.threshold_ = std::max(beta * static_cast<double>(flight), 2 * smss_);
    lower.window_ = lower.threshold_ + (1 + settings_->abc_limit.value_or(1)) * smss_;
    return lower;
  }

  void raise_to(const Ceiling& other) { window_ = std::max(window_, other.window_); }
  // A reduction that was undone may put the sender back in slow start (RFC 4015).
  void forget_threshold() {
    threshold_ = std::numeric_limits<double>::max();
    congested_ = true;
  }

 private:
  // RFC 3390 §1, RFC 5681 §3.1 and RFC 6928 §2. Two SYN-ACKs may answer one loss, when both ends' timers expire.
  [[nodiscard]] double initial_window(unsigned syn_acks) const {
    using Policy = cc::InitialWindow::Policy;
    const Policy policy = settings_->initial_window.policy;
    if (syn_acks > (policy == Policy::rfc6928 || policy == Policy::fixed ? 3 : 1)) return smss_;
    if (policy == Policy::fixed) return settings_->initial_window.segments * smss_;
    if (policy == Policy::rfc6928) return std::clamp(14'600.0, 2 * smss_, 10 * smss_);
    if (policy != Policy::rfc5681) return std::clamp(4380.0, 2 * smss_, 4 * smss_);
    return (2 + (smss_ <= 2190 ? 1 : 0) + (smss_ <= 1095 ? 1 : 0)) * smss_;
  }

  // RFC 3465 §2.2, and RFC 9406 §4.3, which lets CUBIC go without a limit.
  [[nodiscard]] double slow_start(double bytes) const {
    const double limited = std::min(bytes, settings_->abc_limit.value_or(1) * smss_);
    if (settings_->congestion == tcp::Congestion::reno) return limited;
    return settings_->abc_limit ? std::max(limited, avoidance(bytes)) : bytes;  // HyStart++ may have ended it
  }

  // RFC 5681 §3.1, and RFC 9438 §4.2, whose target is at most one and a half windows.
  [[nodiscard]] double avoidance(double bytes) const {
    if (settings_->congestion == tcp::Congestion::cubic) return bytes / 2;
    return std::max(bytes * smss_ / (window_ - smss_), per_ack());
  }

  // RFC 5681's equation 3, which rewards an ACK however little it acknowledges.
  [[nodiscard]] double per_ack() const {
    return congested_ && settings_->avoidance == cc::Avoidance::per_ack ? std::ceil(smss_ * smss_ / window_) : 0;
  }

  const tcp::Settings* settings_;
  double smss_;
  double window_;
  double threshold_ = std::numeric_limits<double>::max();
  bool congested_ = false;  // the sender may be in congestion avoidance
};

}  // namespace headway::sim
