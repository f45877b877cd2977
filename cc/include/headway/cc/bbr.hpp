// BBR version 3 (draft-ietf-ccwg-bbr). Of a Window it reads smss and sets cwnd, which bounds `inflight`: the bytes sent
// and neither delivered nor marked lost. It takes the place of slow start, Prr, WindowUse and the restart window, and
// it needs pacing. A Bbr belongs to one thread at a time.
//
//   Before a write, an ACK or a timer,
//   if nothing waits to be sent or resent:  on_nothing_to_send()
//   Each run sent or resent:                keep on_send()'s record, and the time, with the run
//   Each ACK:                               1. on_delivered() for each piece; without SACK, on_duplicate_ack()
//                                           2. on_lost(), on_recovery_start(), on_recovery_end(), undo() and
//                                              on_ecn(), as they apply
//                                           3. on_ack()
//   A timer finds losses:                   on_lost() for each, and on_recovery_start() or on_timeout()
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "headway/cc/delivery_rate.hpp"
#include "headway/cc/pacer.hpp"
#include "headway/cc/window.hpp"

namespace headway::cc {

class Bbr {
 public:
  enum class State : std::uint8_t { startup, drain, down, cruise, refill, up, probe_rtt };

  struct Options {
    std::optional<Duration> srtt;  // from the handshake
    std::uint64_t seed = 0;        // for the times of probes: give each connection its own
    bool selective_acks = true;
  };

  struct Loss {
    SendRecord record;
    std::uint32_t sequence = 0;  // of the first byte; shows which losses are adjacent
    Bytes size;
  };

  // window.cwnd is the initial window.
  Bbr(const Window& window, const Options& options, Instant now) noexcept;

  void on_nothing_to_send(const Window& window, Bytes inflight) noexcept;
  // `inflight` is without this run.
  [[nodiscard]] SendRecord on_send(Window& window, Bytes size, Bytes inflight, Instant now) noexcept;

  // `size` bytes of a run are acknowledged or SACKed, for the first time.
  void on_delivered(const SendRecord& record, Instant sent_at, Bytes size, Instant now) noexcept {
    sampler_.on_delivered(record, sent_at, size, now);
  }
  // Only without SACK. The caller takes a segment off `inflight` for each.
  void on_duplicate_ack(const Window& window, Instant now) noexcept { sampler_.on_duplicate_ack(window.smss, now); }
  // Once for each transmission that is marked lost.
  void on_lost(const Window& window, const Loss& loss, Instant now) noexcept;
  // A tail loss probe has repaired a segment that was never marked lost (RFC 8985 §7.4.2).
  void on_repaired_loss(const Window& window) noexcept;
  // `inflight` is after this ACK and its losses. `rtt` is that of the last-sent run that it covers, if unambiguous.
  void on_ack(Window& window, Bytes inflight, std::optional<Duration> rtt, Instant now) noexcept;

  void on_recovery_start(const Window& window) noexcept;
  // `inflight` is what has not been marked lost.
  void on_timeout(Window& window, Bytes inflight) noexcept;
  // Ends fast recovery, or the repair after a timeout.
  void on_recovery_end(Window& window) noexcept;
  // The latest episode was needless. Ends it, if it is still under way.
  void undo(Window& window) noexcept;
  // ECN-Echo, at most once for each window of data.
  void on_ecn(Window& window, Bytes inflight, Instant now) noexcept;

  [[nodiscard]] Pace pace() const { return pace_; }

  // The model, for reports. A bound that is not set is max_window or Rate::unlimited().
  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] Rate bw() const { return bw_; }
  [[nodiscard]] Rate max_bw() const { return std::max(max_bw_[0], max_bw_[1]); }
  [[nodiscard]] std::optional<Duration> min_rtt() const;
  [[nodiscard]] Bytes extra_acked() const { return extra_acked_; }
  [[nodiscard]] Bytes inflight_longterm() const { return bounds_.inflight_longterm; }
  [[nodiscard]] Bytes inflight_shortterm() const { return bounds_.inflight_shortterm; }
  [[nodiscard]] std::uint32_t round_count() const { return round_count_; }

 private:
  enum class AckPhase : std::uint8_t { init, refilling, probe_starting, probe_feedback, probe_stopping };
  enum class Recovery : std::uint8_t { none, fast, timeout };

  // What loss has taught.
  struct Bounds {
    Rate bw_shortterm = Rate::unlimited();
    Bytes inflight_shortterm = max_window;
    Bytes inflight_longterm = max_window;
  };

  // The ACK in hand.
  struct Step {
    Window& window;
    RateSample rs;
    Bytes inflight;
    Instant now;
    bool round_start = false;
    bool loss_round_start = false;
  };

  // bbr.cpp: the control parameters
  void update_model_and_state(Step& step, std::optional<Duration> rtt);
  void init_pacing_rate(Duration srtt);
  void set_pacing_rate(std::uint16_t gain, Bytes smss);
  void set_cwnd(const Step& step);
  void bound_cwnd(Window& window) const;
  void save_cwnd(const Window& window);
  void restore_cwnd(Window& window) const;
  [[nodiscard]] Bytes bdp_multiple(Rate bw, std::uint16_t gain) const;
  [[nodiscard]] Bytes bdp() const { return bdp_multiple(bw_, 100); }
  [[nodiscard]] Bytes quantization_budget(Bytes inflight, Bytes smss) const;
  [[nodiscard]] Bytes inflight_with_headroom(Bytes smss) const;
  [[nodiscard]] Bytes probe_rtt_cwnd(Bytes smss) const;

  // bbr_model.cpp: rounds, bandwidth, round trip, aggregation and loss
  void start_round() { next_round_delivered_ = sampler_.delivered(); }
  void update_round(Step& step);
  void update_max_bw(const RateSample& rs);
  void advance_max_bw_filter();
  void update_ack_aggregation(const Step& step);
  [[nodiscard]] bool update_min_rtt(std::optional<Duration> rtt, Instant now);
  void update_latest_delivery_signals(Step& step);
  void adapt_lower_bounds(const Window& window);
  void reset_congestion_signals();
  void reset_short_term_model();
  void save_state_upon_loss(const Window& window);
  void note_loss(const Window& window, Bytes size);
  void count_loss_range(const Loss& loss);
  [[nodiscard]] bool is_inflight_too_high(Bytes lost, Bytes tx_in_flight) const;
  void handle_inflight_too_high(const Window& window, Bytes tx_in_flight, bool app_limited, Instant now);

  // bbr_states.cpp: the state machine
  [[nodiscard]] bool in_probe_bw() const { return state_ >= State::down && state_ <= State::up; }
  [[nodiscard]] bool probing_bw() const;
  void reset_full_bw(Rate baseline = {});
  void check_full_bw_reached(const Step& step);
  [[nodiscard]] bool startup_loss_is_high(const Step& step) const;
  void stop_startup_for_congestion();
  void check_startup_done(const Step& step);
  void enter_drain();
  void check_drain_done(const Step& step);
  void start_down(Instant now);
  void start_refill();
  void start_up(const Step& step);
  void update_probe_bw_cycle_phase(const Step& step);
  [[nodiscard]] bool adapt_long_term_model(const Step& step);
  void raise_inflight_longterm_slope(const Window& window);
  void probe_inflight_longterm_upward(const Step& step);
  [[nodiscard]] bool held_by_inflight_longterm(const Window& window) const;
  [[nodiscard]] bool is_time_to_probe_bw(const Step& step) const;
  [[nodiscard]] bool is_time_to_cruise(const Step& step) const;
  [[nodiscard]] bool is_time_to_go_down(const Step& step);
  void check_probe_rtt(const Step& step, bool expired);
  void handle_probe_rtt(const Step& step);
  void check_probe_rtt_done(Window& window, Instant now);

  DeliverySampler sampler_;
  Pace pace_;
  Bounds bounds_;
  Bounds undo_bounds_;

  std::array<Rate, 2> max_bw_;  // of the previous cycle, and of this one
  Rate bw_;
  Rate bw_latest_;
  Rate full_bw_;

  Duration min_rtt_;
  Duration probe_rtt_min_delay_;
  Instant min_rtt_stamp_;
  Instant probe_rtt_min_stamp_;
  Instant probe_rtt_done_stamp_ = Instant::max();
  Instant bw_probe_stamp_;  // cycle_stamp + bw_probe_wait
  Instant extra_acked_interval_start_;

  std::uint64_t next_round_delivered_ = 0;
  std::uint64_t loss_round_delivered_ = 0;
  std::uint64_t recovery_delivered_ = 0;  // C.delivered when fast recovery began
  std::uint64_t random_;

  std::array<Bytes, 10> extra_acked_by_round_;
  Bytes extra_acked_;
  Bytes extra_acked_delivered_;
  Bytes initial_cwnd_;
  Bytes prior_cwnd_;
  Bytes inflight_latest_;
  Bytes bw_probe_up_acked_;
  Bytes probe_up_acked_per_inc_ = max_window;
  std::uint32_t round_count_ = 0;
  std::uint32_t drain_start_round_ = 0;
  std::uint32_t rounds_since_probe_up_ = 0;
  std::uint32_t last_loss_end_ = 0;

  State state_ = State::startup;
  std::optional<State> undo_state_;
  AckPhase ack_phase_ = AckPhase::init;
  Recovery recovery_ = Recovery::none;
  std::uint8_t full_bw_count_ = 0;
  std::uint8_t bw_probe_up_rounds_ = 0;
  std::uint8_t loss_ranges_in_round_ = 0;
  bool selective_acks_;
  bool path_measured_ = false;  // by a sample that the application did not limit
  bool full_bw_now_ = false;
  bool full_bw_reached_ = false;
  bool idle_restart_ = false;
  bool probe_rtt_round_done_ = false;
  bool is_bw_probe_sample_ = false;
  bool is_loss_in_round_ = false;
  bool prev_probe_too_high_ = false;
  bool prev_probe_precautionary_ = false;
  bool cwnd_limited_this_round_ = false;
  bool cwnd_limited_last_round_ = false;
  bool saved_for_undo_ = false;
};

}  // namespace headway::cc
