// BBR's state machine: the draft's "State Machine Operation". Comments give its names for the steps.
#include <algorithm>
#include <cstdint>

#include "bbr_parameters.hpp"
#include "headway/cc/bbr.hpp"

namespace headway::cc {

using namespace bbr;

namespace {

// SplitMix64. The standard library's engines are larger, or give like draws for like seeds.
std::uint64_t next_random(std::uint64_t& state) {
  std::uint64_t bits = state += 0x9e37'79b9'7f4a'7c15;
  bits = (bits ^ bits >> 30U) * 0xbf58'476d'1ce4'e5b9;
  bits = (bits ^ bits >> 27U) * 0x94d0'49bb'1331'11eb;
  return bits ^ bits >> 31U;
}

}  // namespace

// IsProbingBW().
bool Bbr::probing_bw() const {
  return state_ == State::startup || state_ == State::refill || state_ == State::up;
}

// ResetFullBW().
void Bbr::reset_full_bw(Rate baseline) {
  full_bw_ = baseline;
  full_bw_count_ = 0;
  full_bw_now_ = false;
}

// CheckFullBWReached().
void Bbr::check_full_bw_reached(const Step& step) {
  if (full_bw_now_ || !step.round_start || step.rs.app_limited) return;
  if (step.rs.delivery_rate >= full_bw_.percent(full_bw_growth)) return reset_full_bw(step.rs.delivery_rate);
  if (++full_bw_count_ >= full_bw_rounds) full_bw_now_ = full_bw_reached_ = true;
}

// The criteria of CheckStartupHighLoss().
bool Bbr::startup_loss_is_high(const Step& step) const {
  if (recovery_ != Recovery::fast) return false;
  if (!selective_acks_) return true;
  const bool whole_round = step.loss_round_start && step.rs.prior_delivered >= recovery_delivered_;
  return whole_round && loss_ranges_in_round_ >= startup_full_loss_count &&
         is_inflight_too_high(step.rs.lost, step.rs.tx_in_flight);
}

void Bbr::stop_startup_for_congestion() {
  full_bw_now_ = full_bw_reached_ = true;
  bounds_.inflight_longterm = std::clamp(inflight_latest_, bdp(), max_window);
}

// CheckStartupDone().
void Bbr::check_startup_done(const Step& step) {
  if (state_ != State::startup) return;
  if (startup_loss_is_high(step)) {
    undo_state_ = State::startup;
    stop_startup_for_congestion();
  }
  if (full_bw_reached_) enter_drain();
}

// EnterDrain().
void Bbr::enter_drain() {
  state_ = State::drain;
  drain_start_round_ = round_count_;
}

// CheckDrainDone().
void Bbr::check_drain_done(const Step& step) {
  if (state_ != State::drain) return;
  const bool drained = step.inflight <= quantization_budget(bdp(), step.window.smss);
  if (drained || round_count_ - drain_start_round_ > most_drain_rounds) start_down(step.now);
}

// StartProbeBW_DOWN(), with PickProbeWait().
void Bbr::start_down(Instant now) {
  reset_congestion_signals();
  probe_up_acked_per_inc_ = max_window;
  const std::uint64_t draw = next_random(random_);
  rounds_since_probe_up_ = draw & 1U;
  bw_probe_stamp_ = now + least_probe_wait + Duration{static_cast<Duration::rep>(draw >> 1U)} % probe_wait_spread;
  ack_phase_ = AckPhase::probe_stopping;
  start_round();
  state_ = State::down;
}

// StartProbeBW_REFILL().
void Bbr::start_refill() {
  reset_short_term_model();
  bw_probe_up_rounds_ = 0;
  bw_probe_up_acked_ = Bytes{};
  prev_probe_precautionary_ = false;
  ack_phase_ = AckPhase::refilling;
  start_round();
  state_ = State::refill;
}

// StartProbeBW_UP().
void Bbr::start_up(const Step& step) {
  is_bw_probe_sample_ = true;
  ack_phase_ = AckPhase::probe_starting;
  start_round();
  reset_full_bw(step.rs.delivery_rate);
  state_ = State::up;
  raise_inflight_longterm_slope(step.window);
}

// UpdateProbeBWCyclePhase().
void Bbr::update_probe_bw_cycle_phase(const Step& step) {
  if (!full_bw_reached_ || adapt_long_term_model(step)) return;
  if ((state_ == State::down || state_ == State::cruise) && is_time_to_probe_bw(step)) {
    start_refill();
  } else if (state_ == State::down && is_time_to_cruise(step)) {
    state_ = State::cruise;
  } else if (state_ == State::refill && step.round_start) {
    start_up(step);
  } else if (state_ == State::up && is_time_to_go_down(step)) {
    prev_probe_too_high_ = false;
    start_down(step.now);
  }
}

// AdaptLongTermModel(). Returns true if it changed the state.
bool Bbr::adapt_long_term_model(const Step& step) {
  if (step.round_start && ack_phase_ == AckPhase::probe_starting) ack_phase_ = AckPhase::probe_feedback;
  if (step.round_start && ack_phase_ == AckPhase::probe_stopping) {
    is_bw_probe_sample_ = false;
    ack_phase_ = AckPhase::init;
    if (in_probe_bw() && !step.rs.app_limited) advance_max_bw_filter();
    if (in_probe_bw() && prev_probe_precautionary_ && !prev_probe_too_high_) {
      start_refill();
      return true;
    }
  }
  if (bounds_.inflight_longterm == max_window || is_inflight_too_high(step.rs.lost, step.rs.tx_in_flight)) return false;
  bounds_.inflight_longterm = std::clamp(step.rs.tx_in_flight, bounds_.inflight_longterm, max_window);
  if (state_ == State::up) probe_inflight_longterm_upward(step);
  return false;
}

// RaiseInflightLongtermSlope().
void Bbr::raise_inflight_longterm_slope(const Window& window) {
  probe_up_acked_per_inc_ = std::max(window.cwnd / (1U << bw_probe_up_rounds_), window.smss);
  if (bw_probe_up_rounds_ < most_probe_up_rounds) ++bw_probe_up_rounds_;
}

// ProbeInflightLongtermUpward().
void Bbr::probe_inflight_longterm_upward(const Step& step) {
  if (!held_by_inflight_longterm(step.window)) return;
  bw_probe_up_acked_ += step.rs.newly_acked;
  const Bytes growth = bw_probe_up_acked_ / probe_up_acked_per_inc_ * step.window.smss;
  bw_probe_up_acked_ = bw_probe_up_acked_ % probe_up_acked_per_inc_;
  bounds_.inflight_longterm = std::min(bounds_.inflight_longterm + growth, max_window);
  if (step.round_start) raise_inflight_longterm_slope(step.window);
}

bool Bbr::held_by_inflight_longterm(const Window& window) const {
  const bool cwnd_limited = cwnd_limited_this_round_ || cwnd_limited_last_round_;
  return cwnd_limited && bounds_.inflight_longterm != max_window && window.cwnd >= bounds_.inflight_longterm;
}

// IsTimeToProbeBW(). Reno would need a round for each segment of the window to regain it.
bool Bbr::is_time_to_probe_bw(const Step& step) const {
  const std::uint32_t reno_rounds = std::min(bdp(), step.window.cwnd) / step.window.smss;
  return step.now > bw_probe_stamp_ || rounds_since_probe_up_ >= std::min(reno_rounds, most_reno_rounds);
}

// IsTimeToCruise().
bool Bbr::is_time_to_cruise(const Step& step) const {
  const Bytes smss = step.window.smss;
  return step.inflight <= inflight_with_headroom(smss) &&
         step.inflight <= quantization_budget(bdp_multiple(max_bw(), unity), smss);
}

// IsTimeToGoDown(). The bound is reached if the flight, before this ACK thinned it, had no room for another segment.
bool Bbr::is_time_to_go_down(const Step& step) {
  if (prev_probe_too_high_ && step.inflight + step.rs.newly_acked + step.window.smss > bounds_.inflight_longterm) {
    prev_probe_precautionary_ = true;
    return true;
  }
  if (held_by_inflight_longterm(step.window)) reset_full_bw(step.rs.delivery_rate);
  return full_bw_now_;
}

// CheckProbeRTT().
void Bbr::check_probe_rtt(const Step& step, bool expired) {
  if (state_ != State::probe_rtt && expired && !idle_restart_) {
    state_ = State::probe_rtt;
    save_cwnd(step.window);
    probe_rtt_done_stamp_ = unset;
    ack_phase_ = AckPhase::probe_stopping;
    start_round();
  }
  if (state_ == State::probe_rtt) handle_probe_rtt(step);
  if (step.rs.delivered != Bytes{}) idle_restart_ = false;
}

// HandleProbeRTT().
void Bbr::handle_probe_rtt(const Step& step) {
  sampler_.mark_app_limited(step.inflight);
  if (probe_rtt_done_stamp_ != unset) {
    if (step.round_start) probe_rtt_round_done_ = true;
    if (probe_rtt_round_done_) check_probe_rtt_done(step.window, step.now);
  } else if (step.inflight <= probe_rtt_cwnd(step.window.smss)) {
    probe_rtt_done_stamp_ = step.now + probe_rtt_duration;
    probe_rtt_round_done_ = false;
    start_round();
  }
}

// CheckProbeRTTDone() and ExitProbeRTT().
void Bbr::check_probe_rtt_done(Window& window, Instant now) {
  if (now <= probe_rtt_done_stamp_) return;
  probe_rtt_min_stamp_ = now;
  if (recovery_ != Recovery::timeout) restore_cwnd(window);  // else the end of the repair does
  reset_short_term_model();
  if (full_bw_reached_) start_down(now);
  state_ = full_bw_reached_ ? State::cruise : State::startup;
}

}  // namespace headway::cc
