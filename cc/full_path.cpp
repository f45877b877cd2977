#include "headway/cc/full_path.hpp"

#include <algorithm>

#include "headway/cc/hystart.hpp"

namespace headway::cc {
namespace {

// The ACKs of a smaller window are too few to give a rate, and its overshoot is small.
constexpr std::uint32_t fewest_segments = 32;
// One lengthening of the round trip may be a new route.
constexpr std::uint8_t rises_of_a_queue = 2;

}  // namespace

// Three things must agree. A queue has been seen to build. cwnd is enough to keep one of twice HyStart++'s threshold at
// the best rate seen. And this ACK has met half of that, so a rate that was measured too low holds nothing back.
FullPath::Verdict FullPath::on_ack(const Window& window, Bytes acked, std::optional<Duration> rtt,
                                   Instant now) noexcept {
  interval_acked_ = std::min(interval_acked_ + acked, max_window);
  if (!rtt) return Verdict::grow;
  min_rtt_ = std::min(min_rtt_, *rtt);
  measure(*rtt, now);

  const Duration thresh = hystart_rtt_thresh(min_rtt_);
  const Bytes enough = std::max(max_rate_ * (min_rtt_ + 2 * thresh), fewest_segments * window.smss);
  if (rises_ < rises_of_a_queue || window.cwnd < enough || *rtt < min_rtt_ + thresh) {
    round_acked_ = Bytes{};
    rounds_crept_ = 0;
    return Verdict::grow;
  }
  round_acked_ += std::min(acked, window.cwnd);
  if (round_acked_ >= window.cwnd) {
    round_acked_ = Bytes{};
    ++rounds_crept_;
  }
  return rounds_crept_ < creep_rounds ? Verdict::creep : Verdict::exit;
}

// Slow start sends twice as fast as ACKs come, so even a window well below the BDP keeps the bottleneck busy for a
// while. Its ACKs then come at the bottleneck's rate, and the round trip grows by half of the time that passes. ACKs
// that are bunched on the way back only make the rate too high.
void FullPath::measure(Duration rtt, Instant now) {
  if (interval_start_ <= now) {
    const Duration interval = now - interval_start_;
    if (interval < hystart_rtt_thresh(min_rtt_)) return;
    max_rate_ = std::max(max_rate_, Rate::of(interval_acked_, interval));
    const bool rose = rtt - interval_rtt_ >= interval / 4;
    if (rises_ < rises_of_a_queue) rises_ = rose ? rises_ + 1 : 0;
  }
  interval_rtt_ = rtt;
  interval_start_ = now;
  interval_acked_ = Bytes{};
}

}  // namespace headway::cc
