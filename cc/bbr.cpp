// BBR's events, and the pacing rate, quantum and cwnd that it sets. Comments give the draft's names for its steps.
#include "headway/cc/bbr.hpp"

#include <algorithm>

#include "bbr_parameters.hpp"

namespace headway::cc {

using namespace bbr;

namespace {

// Keeps the wait for the next departure finite, whatever the samples were.
constexpr Rate slowest_pace = Rate::from_bits_per_second(1200);

constexpr bool fills(const Window& window, Bytes inflight) {
  return inflight + window.smss > window.cwnd;
}

}  // namespace

// OnInit(). The first quantum is the initial window, which the transport has already judged safe as a burst.
Bbr::Bbr(const Window& window, const Options& options, Instant now) noexcept
    : sampler_(options.srtt),
      pace_{.quantum = std::max(window.cwnd, 2 * window.smss)},
      min_rtt_(options.srtt > Duration::zero() ? *options.srtt : unknown_rtt),
      probe_rtt_min_delay_(min_rtt_),
      min_rtt_stamp_(now),
      probe_rtt_min_stamp_(now),
      extra_acked_interval_start_(now),
      random_(options.seed),
      initial_cwnd_(window.cwnd),
      selective_acks_(options.selective_acks) {
  init_pacing_rate(min_rtt().value_or(std::chrono::milliseconds{1}));
}

std::optional<Duration> Bbr::min_rtt() const {
  return min_rtt_ == unknown_rtt ? std::nullopt : std::optional{min_rtt_};
}

// CheckIfApplicationLimited().
void Bbr::on_nothing_to_send(const Window& window, Bytes inflight) noexcept {
  if (inflight < window.cwnd) sampler_.mark_app_limited(inflight);
}

// HandleRestartFromIdle(), then OnPacketSent(). A pipe that losses have emptied is not idle.
SendRecord Bbr::on_send(Window& window, Bytes size, Bytes inflight, Instant now) noexcept {
  if (inflight == Bytes{} && sampler_.app_limited() && recovery_ == Recovery::none) {
    idle_restart_ = true;
    extra_acked_interval_start_ = now;
    extra_acked_delivered_ = Bytes{};
    if (in_probe_bw()) set_pacing_rate(unity, window.smss);
    if (state_ == State::probe_rtt) check_probe_rtt_done(window, now);
  }
  if (fills(window, inflight + size)) cwnd_limited_this_round_ = true;
  return sampler_.on_send(size, inflight, now);
}

// UpdateOnACK().
void Bbr::on_ack(Window& window, Bytes inflight, std::optional<Duration> rtt, Instant now) noexcept {
  Step step{.window = window, .rs = sampler_.take_sample(rtt), .inflight = inflight, .now = now};
  if (recovery_ == Recovery::none) saved_for_undo_ = false;
  if (!step.rs.has_data && step.rs.newly_acked == Bytes{}) return bound_cwnd(window);

  if (fills(window, inflight + step.rs.newly_acked)) cwnd_limited_this_round_ = true;
  if (min_rtt_ == unknown_rtt && rtt > Duration::zero()) init_pacing_rate(*rtt);
  update_model_and_state(step, rtt);
  set_pacing_rate(gains(state_).pacing, window.smss);
  pace_.quantum = send_quantum(pace_.rate, window.smss);
  set_cwnd(step);
}

// UpdateModelAndState().
void Bbr::update_model_and_state(Step& step, std::optional<Duration> rtt) {
  update_latest_delivery_signals(step);
  update_round(step);
  update_max_bw(step.rs);
  if (step.loss_round_start) adapt_lower_bounds(step.window);
  update_ack_aggregation(step);
  check_full_bw_reached(step);
  check_startup_done(step);
  check_drain_done(step);
  update_probe_bw_cycle_phase(step);
  check_probe_rtt(step, update_min_rtt(rtt, step.now));
  if (step.loss_round_start) {  // AdvanceLatestDeliverySignals()
    bw_latest_ = step.rs.delivery_rate;
    inflight_latest_ = step.rs.delivered;
    loss_ranges_in_round_ = 0;
  }
  bw_ = std::min(max_bw(), bounds_.bw_shortterm);  // BoundBWForModel()
}

// OnEnterFastRecovery().
void Bbr::on_recovery_start(const Window& window) noexcept {
  save_state_upon_loss(window);
  recovery_ = Recovery::fast;
  recovery_delivered_ = sampler_.delivered();
}

// OnEnterRTO(). If it proves spurious, that does not excuse a fast recovery that came before it.
void Bbr::on_timeout(Window& window, Bytes inflight) noexcept {
  if (recovery_ == Recovery::fast) saved_for_undo_ = false;
  save_state_upon_loss(window);
  recovery_ = Recovery::timeout;
  window.cwnd = std::min(inflight + window.smss, max_window);
}

void Bbr::on_recovery_end(Window& window) noexcept {
  recovery_ = Recovery::none;
  saved_for_undo_ = false;
  restore_cwnd(window);
}

// HandleSpuriousLossDetection().
void Bbr::undo(Window& window) noexcept {
  on_recovery_end(window);
  is_loss_in_round_ = false;
  loss_ranges_in_round_ = 0;
  reset_full_bw();
  bounds_.bw_shortterm = std::max(bounds_.bw_shortterm, undo_bounds_.bw_shortterm);
  bounds_.inflight_shortterm = std::max(bounds_.inflight_shortterm, undo_bounds_.inflight_shortterm);
  bounds_.inflight_longterm = std::max(bounds_.inflight_longterm, undo_bounds_.inflight_longterm);

  if (undo_state_ == State::startup && state_ != State::startup) {
    full_bw_reached_ = false;
    if (state_ != State::probe_rtt) state_ = State::startup;
  } else if (undo_state_ == State::up && state_ != State::up && state_ != State::probe_rtt) {
    start_refill();
  }
  undo_state_.reset();
}

// The draft asks only that a mark count as congestion. Its answer to loss would not do: that follows what was
// delivered, and marked packets are. So a mark ends any probe, and cuts the flight towards the BDP by 15% to 30%.
void Bbr::on_ecn(Window& window, Bytes inflight, Instant now) noexcept {
  const Bytes flight = std::min(std::max(inflight, inflight_latest_), window.cwnd);
  if (state_ == State::startup) {
    stop_startup_for_congestion();
    enter_drain();
  } else if (probing_bw()) {
    handle_inflight_too_high(window, flight, sampler_.app_limited(), now);
    if (state_ == State::refill) start_down(now);
  }
  const Bytes lowered = std::clamp(bdp(), percent(flight, beta), percent(flight, unity - headroom));
  bounds_.inflight_shortterm = std::min(bounds_.inflight_shortterm, lowered);
  bound_cwnd(window);
  // A mark is never spurious.
  undo_bounds_ = bounds_;
  undo_state_.reset();
}

// InitPacingRate().
void Bbr::init_pacing_rate(Duration srtt) {
  pace_.rate = std::max(Rate::of(initial_cwnd_, srtt).percent(gains(State::startup).pacing), slowest_pace);
}

// SetPacingRateWithGain(). Congestion can end Startup when all that has been measured is a short response. That says
// nothing about the path, and pacing by it could take seconds over a segment.
void Bbr::set_pacing_rate(std::uint16_t gain, Bytes smss) {
  if (bw_ == Rate{}) return;  // no sample yet
  Rate rate = std::max(bw_.percent(gain).percent(unity - pacing_margin), slowest_pace);
  if (full_bw_reached_ && !path_measured_) rate = std::max(rate, Rate::of(min_pipe_cwnd(smss), min_rtt_));
  if (full_bw_reached_ || rate > pace_.rate) pace_.rate = rate;
}

// SetCwnd(), with UpdateMaxInflight().
void Bbr::set_cwnd(const Step& step) {
  Window& window = step.window;
  const Bytes max_inflight = quantization_budget(bdp_multiple(bw_, gains(state_).cwnd) + extra_acked_, window.smss);
  const Bytes grown = window.cwnd + std::min(step.rs.newly_acked, max_window);
  if (full_bw_reached_) {
    window.cwnd = std::min(grown, max_inflight);
  } else if (window.cwnd < max_inflight || sampler_.delivered() < initial_cwnd_.count()) {
    window.cwnd = grown;
  }
  window.cwnd = std::max(window.cwnd, min_pipe_cwnd(window.smss));
  bound_cwnd(window);
}

// BoundCwndForProbeRTT() and BoundCwndForModel().
void Bbr::bound_cwnd(Window& window) const {
  Bytes cap = bounds_.inflight_shortterm;
  if (state_ == State::probe_rtt) cap = std::min(cap, probe_rtt_cwnd(window.smss));
  if (state_ == State::probe_rtt || state_ == State::cruise) {
    cap = std::min(cap, inflight_with_headroom(window.smss));
  } else if (in_probe_bw()) {
    cap = std::min(cap, bounds_.inflight_longterm);
  }
  window.cwnd = std::min(window.cwnd, std::clamp(cap, min_pipe_cwnd(window.smss), max_window));
}

// SaveCwnd().
void Bbr::save_cwnd(const Window& window) {
  const bool modulated = recovery_ != Recovery::none || state_ == State::probe_rtt;
  prior_cwnd_ = modulated ? std::max(prior_cwnd_, window.cwnd) : window.cwnd;
}

// RestoreCwnd().
void Bbr::restore_cwnd(Window& window) const {
  window.cwnd = std::max(window.cwnd, prior_cwnd_);
}

// BDPMultiple().
Bytes Bbr::bdp_multiple(Rate bw, std::uint16_t gain) const {
  return min_rtt_ == unknown_rtt ? initial_cwnd_ : bw.percent(gain) * min_rtt_;
}

// QuantizationBudget(), with TCP's offload budget.
Bytes Bbr::quantization_budget(Bytes inflight, Bytes smss) const {
  const Bytes budget = std::max({inflight, 3 * send_quantum(pace_.rate, smss), min_pipe_cwnd(smss)});
  return state_ == State::up ? budget + 2 * smss : budget;
}

// InflightWithHeadroom().
Bytes Bbr::inflight_with_headroom(Bytes smss) const {
  const Bytes longterm = bounds_.inflight_longterm;
  if (longterm == max_window) return max_window;
  return std::max(excess(longterm, std::max(smss, percent(longterm, headroom))), min_pipe_cwnd(smss));
}

// ProbeRTTCwnd().
Bytes Bbr::probe_rtt_cwnd(Bytes smss) const {
  return std::max(bdp_multiple(bw_, gains(State::probe_rtt).cwnd), min_pipe_cwnd(smss));
}

}  // namespace headway::cc
