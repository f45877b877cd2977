#include "headway/cc/cubic.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "reduction.hpp"

namespace headway::cc {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double c = 0.4;                                                // RFC 9438 §5.1
constexpr double beta_cubic = 0.7;                                       // §4.6
constexpr double alpha_cubic = 3 * (1 - beta_cubic) / (1 + beta_cubic);  // §4.3

// In integers, so that ten segments give exactly seven.
constexpr Bytes times_beta(Bytes bytes) {
  return Bytes{static_cast<std::uint32_t>(std::uint64_t{bytes.count()} * 7 / 10)};
}

constexpr double in_segments(Bytes bytes, const Window& window) {
  return static_cast<double>(bytes.count()) / window.smss.count();
}

}  // namespace

void Cubic::on_ack(Window& window, const Ack& ack, const AckTiming& timing) noexcept {
  if (ack.kind == AckKind::advance || ack.kind == AckKind::advance_unused) {
    on_advance(window, ack, timing);
  } else if (ack.kind == AckKind::third_duplicate) {
    on_third_duplicate(window, ack);
  } else {
    on_ack_byte_counting(window, ack);  // §4.2: fast recovery is Reno's
  }
  counted_until_ = timing.now;
}

// §4.10, and §5.8: while the window goes unused, neither it nor t advances.
void Cubic::on_advance(Window& window, const Ack& ack, const AckTiming& timing) {
  if (HyStart::governs(window)) {
    first_slow_start(window, ack, timing);
  } else if (window.cwnd < window.ssthresh) {
    on_ack_byte_counting(window, ack);
  } else if (ack.kind == AckKind::advance) {
    avoid_congestion(window, ack.acked, timing);
  }
}

void Cubic::first_slow_start(Window& window, const Ack& ack, const AckTiming& timing) {
  const FullPath::Verdict verdict = full_path_.on_ack(window, ack.acked, timing.rtt, timing.now);
  if (verdict == FullPath::Verdict::grow) {
    hystart_.on_ack(window, ack, timing.rtt);
  } else if (verdict == FullPath::Verdict::exit) {
    window.ssthresh = window.cwnd;
  } else if (ack.kind == AckKind::advance) {
    const Bytes counted = std::min(ack.acked, hystart_.limit() * window.smss);
    window.cwnd = std::min(window.cwnd + counted / FullPath::creep_divisor, max_window);
  }
  if (!HyStart::governs(window)) cwnd_prior_ = static_cast<float>(in_segments(window.cwnd, window));
}

// RFC 5681 §3.2, steps 2 and 3, with CUBIC's ssthresh under Reno's inflation.
void Cubic::on_third_duplicate(Window& window, const Ack& ack) {
  Window reno = window;
  on_ack_byte_counting(reno, ack);
  on_congestion(window, excess(ack.flight_size, ack.limited_transmit), Congestion::loss);
  window.cwnd = std::min(window.ssthresh + excess(reno.cwnd, reno.ssthresh), max_window);
  window.inflation_left = reno.inflation_left;
}

// §4.6 and §4.7.
void Cubic::on_congestion(Window& window, Bytes flight_size, Congestion signal) noexcept {
  const Bytes in_force = window_in_force(window, signal);
  cwnd_prior_ = static_cast<float>(in_segments(in_force, window));
  const bool yielding = fast_convergence_ && cwnd_prior_ < w_max_;
  w_max_ = yielding ? static_cast<float>(cwnd_prior_ * (1 + beta_cubic) / 2) : cwnd_prior_;
  reduce_to(window, times_beta(std::min(flight_size, in_force)), signal);
  end_stage();
}

// §4.8. With no W_max, the next stage starts on its plateau.
void Cubic::on_timeout(Window& window, Bytes flight_size, Timeout timeout) noexcept {
  if (timeout != Timeout::repeated) {
    on_congestion(window, flight_size, timeout == Timeout::first ? Congestion::loss : Congestion::loss_during_repair);
  }
  cc::on_timeout(window, flight_size, Timeout::repeated);  // all of Reno's response but its ssthresh
  w_max_ = 0;
  end_stage();
}

void Cubic::on_restart(Window& window, Bytes limit) noexcept {
  if (limit < window.cwnd) end_stage();
  cc::on_restart(window, limit);
}

// §4.9. A window that has already grown past the old one keeps its own curve.
void Cubic::undo(Window& window, const Window& window_before, const Cubic& before) noexcept {
  if (w_est_ != 0 && in_segments(window.cwnd, window) >= in_segments(window_before.cwnd, window_before)) return;
  cc::undo(window, window_before);
  const Instant counted_until = counted_until_;
  *this = before;
  counted_until_ = counted_until;
}

// §4.2, figure 2. §4.8 and §4.10: K is zero when there is no larger window to return to.
void Cubic::start_stage(double cwnd, Instant now) {
  w_max_ = std::max(w_max_, static_cast<float>(cwnd));
  const Seconds k{std::cbrt((w_max_ - static_cast<float>(cwnd)) / c)};
  past_plateau_ = -std::chrono::duration_cast<Duration>(k);
  counted_until_ = now;
  w_est_ = cwnd;
  carry_ = 0;
}

// §4.2, figure 1, at t + `ahead`.
double Cubic::w_cubic(Duration ahead) const {
  const double x = Seconds{past_plateau_ + ahead}.count();
  return c * x * x * x + w_max_;
}

// §4.3 to §4.5. An ACK counts for the share of the window that it covers, so dividing or stretching ACKs changes
// nothing.
void Cubic::avoid_congestion(Window& window, Bytes acked, const AckTiming& timing) {
  const double cwnd = in_segments(window.cwnd, window);
  if (w_est_ == 0) start_stage(cwnd, timing.now);
  past_plateau_ += timing.now - counted_until_;

  const double share = static_cast<double>(std::min(acked, window.cwnd).count()) / window.cwnd.count();
  w_est_ += (w_est_ >= cwnd_prior_ ? 1 : alpha_cubic) * share;  // figure 4
  if (w_cubic(Duration::zero()) < w_est_) {
    carry_ = 0;
    grow(window, std::max(w_est_ - cwnd, 0.0));
  } else {
    const double target = std::clamp(w_cubic(timing.srtt), cwnd, 1.5 * cwnd);
    grow(window, (target - cwnd) * share);
  }
}

// Near the plateau of a large window, an ACK is worth far less than a byte.
void Cubic::grow(Window& window, double segments) {
  constexpr unsigned places = 16;
  const double bytes = std::min<double>(segments * window.smss.count(), max_window.count());
  const std::uint64_t growth = static_cast<std::uint64_t>(bytes * (1U << places)) + carry_;
  carry_ = static_cast<std::uint16_t>(growth);
  window.cwnd = std::min(window.cwnd + Bytes{static_cast<std::uint32_t>(growth >> places)}, max_window);
}

}  // namespace headway::cc
