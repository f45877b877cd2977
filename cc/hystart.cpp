#include "headway/cc/hystart.hpp"

#include <algorithm>

namespace headway::cc {
namespace {

using namespace std::chrono_literals;

// RFC 9406 §4.3.
constexpr Duration min_rtt_thresh = 4ms;
constexpr Duration max_rtt_thresh = 16ms;
constexpr int min_rtt_divisor = 8;
constexpr std::uint8_t n_rtt_sample = 8;
constexpr std::uint32_t css_growth_divisor = 4;

}  // namespace

Duration hystart_rtt_thresh(Duration min_rtt) noexcept {
  return std::clamp(min_rtt / min_rtt_divisor, min_rtt_thresh, max_rtt_thresh);
}

void HyStart::on_ack(Window& window, const Ack& ack, std::optional<Duration> rtt) noexcept {
  if (ack.acked <= round_left_) {
    round_left_ -= ack.acked;
  } else if (css_round_ == hystart_css_rounds) {
    css_round_ = 0;
    window.ssthresh = std::max(window.cwnd, 2 * window.smss);
    return;
  } else {
    start_round(ack.flight_size);
  }

  if (ack.kind == AckKind::advance) {
    const Bytes counted = std::min({ack.acked, limit_ * window.smss, max_window});
    window.cwnd = std::min(window.cwnd + (conservative() ? counted / css_growth_divisor : counted), max_window);
  }
  if (rtt) on_sample(*rtt);
}

void HyStart::start_round(Bytes flight_size) {
  round_left_ = flight_size;
  last_round_min_ = round_min_;
  round_min_ = infinity;
  samples_ = 0;
  if (conservative()) ++css_round_;
}

// §4.2: a longer round trip starts CSS, and a shorter one shows that to have been jitter.
void HyStart::on_sample(Duration rtt) {
  round_min_ = std::chrono::duration_cast<Micros>(std::clamp<Duration>(rtt, 0ns, round_min_));
  if (samples_ < n_rtt_sample) ++samples_;
  if (samples_ < n_rtt_sample) return;

  if (conservative()) {
    if (round_min_ < css_baseline_) css_round_ = 0;
  } else if (last_round_min_ != infinity && round_min_ >= last_round_min_ + hystart_rtt_thresh(last_round_min_)) {
    css_baseline_ = round_min_;
    css_round_ = 1;
  }
}

}  // namespace headway::cc
