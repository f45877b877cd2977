// BBR's model of the path: the draft's "Updating Network Path Model Parameters". Comments give its names for the steps.
#include <algorithm>
#include <cstdint>
#include <utility>

#include "bbr_parameters.hpp"
#include "headway/cc/bbr.hpp"

namespace headway::cc {

using namespace bbr;

namespace {

// InflightAtLoss(): where in this run the losses passed the threshold.
Bytes inflight_at_loss(Bytes tx_in_flight, Bytes lost, Bytes size) {
  const Bytes inflight_prev = excess(tx_in_flight, size);
  const Bytes tolerated = excess(percent(inflight_prev, loss_thresh), excess(lost, size));
  return inflight_prev + unity * tolerated / (unity - loss_thresh);
}

}  // namespace

// UpdateRound().
void Bbr::update_round(Step& step) {
  step.round_start = step.rs.has_data && step.rs.prior_delivered >= next_round_delivered_;
  if (!step.round_start) return;
  start_round();
  ++round_count_;
  ++rounds_since_probe_up_;
  cwnd_limited_last_round_ = std::exchange(cwnd_limited_this_round_, false);
}

// UpdateMaxBw().
void Bbr::update_max_bw(const RateSample& rs) {
  if (rs.delivery_rate != Rate{} && !rs.app_limited) path_measured_ = true;
  if (rs.delivery_rate >= max_bw() || !rs.app_limited) max_bw_[1] = std::max(max_bw_[1], rs.delivery_rate);
}

// AdvanceMaxBwFilter(). Only a newer sample displaces an old one.
void Bbr::advance_max_bw_filter() {
  if (max_bw_[1] != Rate{}) max_bw_[0] = std::exchange(max_bw_[1], Rate{});
}

// UpdateACKAggregation().
void Bbr::update_ack_aggregation(const Step& step) {
  Bytes expected = bw_ * (step.now - extra_acked_interval_start_);
  if (extra_acked_delivered_ <= expected || extra_acked_delivered_ >= max_window) {
    extra_acked_delivered_ = expected = Bytes{};
    extra_acked_interval_start_ = step.now;
  }
  extra_acked_delivered_ += step.rs.newly_acked;
  const Bytes extra = std::min(extra_acked_delivered_ - expected, step.window.cwnd);

  auto& rounds = extra_acked_by_round_;  // the latest first
  if (step.round_start) {
    std::ranges::rotate(rounds, rounds.end() - 1);
    rounds[0] = Bytes{};
    if (!full_bw_reached_) std::fill(rounds.begin() + 2, rounds.end(), Bytes{});  // Startup keeps one whole round
    extra_acked_ = std::ranges::max(rounds);
  }
  rounds[0] = std::max(rounds[0], extra);
  extra_acked_ = std::max(extra_acked_, extra);
}

// UpdateMinRTT(). Returns BBR.probe_rtt_expired.
bool Bbr::update_min_rtt(std::optional<Duration> rtt, Instant now) {
  const bool expired = now > probe_rtt_min_stamp_ + probe_rtt_interval;
  if (rtt && (*rtt < probe_rtt_min_delay_ || expired)) {
    probe_rtt_min_delay_ = *rtt;
    probe_rtt_min_stamp_ = now;
  }
  if (probe_rtt_min_delay_ < min_rtt_ || now > min_rtt_stamp_ + min_rtt_filter_len) {
    min_rtt_ = probe_rtt_min_delay_;
    min_rtt_stamp_ = probe_rtt_min_stamp_;
  }
  return expired;
}

// UpdateLatestDeliverySignals().
void Bbr::update_latest_delivery_signals(Step& step) {
  bw_latest_ = std::max(bw_latest_, step.rs.delivery_rate);
  inflight_latest_ = std::max(inflight_latest_, step.rs.delivered);
  step.loss_round_start = step.rs.has_data && step.rs.prior_delivered >= loss_round_delivered_;
  if (step.loss_round_start) loss_round_delivered_ = sampler_.delivered();
}

// AdaptLowerBoundsFromCongestion(), once a round.
void Bbr::adapt_lower_bounds(const Window& window) {
  if (!std::exchange(is_loss_in_round_, false) || probing_bw()) return;
  if (bounds_.bw_shortterm == Rate::unlimited()) bounds_.bw_shortterm = max_bw();
  if (bounds_.inflight_shortterm == max_window) bounds_.inflight_shortterm = window.cwnd;
  bounds_.bw_shortterm = std::max(bw_latest_, bounds_.bw_shortterm.percent(beta));
  bounds_.inflight_shortterm = std::clamp(inflight_latest_, percent(bounds_.inflight_shortterm, beta), max_window);
}

// ResetCongestionSignals().
void Bbr::reset_congestion_signals() {
  is_loss_in_round_ = false;
  bw_latest_ = Rate{};
  inflight_latest_ = Bytes{};
}

// ResetShortTermModel().
void Bbr::reset_short_term_model() {
  bounds_ = {.inflight_longterm = bounds_.inflight_longterm};
}

// SaveStateUponLoss(), once for each episode, as the draft's prose has it. Its pseudocode saves again at the first loss
// of each round, and so would forget what the episode's earlier losses did.
void Bbr::save_state_upon_loss(const Window& window) {
  save_cwnd(window);
  if (std::exchange(saved_for_undo_, true)) return;
  undo_state_.reset();
  undo_bounds_ = bounds_;
}

// NoteLoss().
void Bbr::note_loss(const Window& window, Bytes size) {
  sampler_.on_lost(size);
  if (!is_loss_in_round_) loss_round_delivered_ = sampler_.delivered();
  is_loss_in_round_ = true;
  save_state_upon_loss(window);
}

void Bbr::on_repaired_loss(const Window& window) noexcept {
  note_loss(window, window.smss);
}

// For CheckStartupHighLoss().
void Bbr::count_loss_range(const Loss& loss) {
  const bool separate = loss_ranges_in_round_ == 0 || loss.sequence != last_loss_end_;
  if (separate && loss_ranges_in_round_ < startup_full_loss_count) ++loss_ranges_in_round_;
  last_loss_end_ = loss.sequence + loss.size.count();
}

// HandleLostPacket().
void Bbr::on_lost(const Window& window, const Loss& loss, Instant now) noexcept {
  note_loss(window, loss.size);
  count_loss_range(loss);
  if (!is_bw_probe_sample_) return;
  const Bytes lost = sampler_.lost_since(loss.record);
  const Bytes tx_in_flight = loss.record.tx_in_flight();
  if (!is_inflight_too_high(lost, tx_in_flight)) return;
  handle_inflight_too_high(window, inflight_at_loss(tx_in_flight, lost, loss.size), loss.record.app_limited(), now);
}

// IsInflightTooHigh().
bool Bbr::is_inflight_too_high(Bytes lost, Bytes tx_in_flight) const {
  return lost > (selective_acks_ ? percent(tx_in_flight, loss_thresh) : Bytes{});
}

// HandleInflightTooHigh().
void Bbr::handle_inflight_too_high(const Window& window, Bytes tx_in_flight, bool app_limited, Instant now) {
  prev_probe_too_high_ = true;
  is_bw_probe_sample_ = false;
  if (!app_limited) {
    bounds_.inflight_longterm = std::clamp(tx_in_flight, percent(std::min(bdp(), window.cwnd), beta), max_window);
  }
  if (state_ != State::up) return;
  undo_state_ = State::up;
  start_down(now);
}

}  // namespace headway::cc
