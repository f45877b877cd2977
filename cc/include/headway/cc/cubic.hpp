// CUBIC (RFC 9438) with HyStart++. It works on a Window, and each member stands in for Reno's function of the same
// name. on_smaller_segments() and Prr serve both. A Cubic belongs to one thread at a time.
//
//   Sending with nothing outstanding:  on_flight_start(now)
//   Without SACK:                      on_ack() for every AckKind, as for Reno
//   With SACK:                         on_ack() for `advance` and `advance_unused`, outside fast recovery, and
//                                      on_congestion() and Prr for the rest
//   To be able to undo:                copy the Window and the Cubic before the episode's first reduction
#pragma once

#include <cstdint>
#include <optional>

#include "headway/cc/congestion.hpp"
#include "headway/cc/full_path.hpp"
#include "headway/cc/hystart.hpp"
#include "headway/cc/window.hpp"

namespace headway::cc {

struct AckTiming {
  Instant now;
  Duration srtt{};              // zero if there is none yet
  std::optional<Duration> rtt;  // this ACK's own sample. HyStart++ acts only on rounds that have eight.
};

class Cubic {
 public:
  struct Options {
    std::uint16_t first_abc_limit = hystart_limit(false);  // L of the first slow start. Later ones use the Window's.
    bool fast_convergence = true;                          // §4.7
  };

  constexpr Cubic() = default;
  constexpr explicit Cubic(Options options)
      : hystart_(options.first_abc_limit), fast_convergence_(options.fast_convergence) {}

  // Unlike Reno, this needs ack.flight_size for an advance too: what the ACK leaves outstanding.
  void on_ack(Window& window, const Ack& ack, const AckTiming& timing) noexcept;
  void on_congestion(Window& window, Bytes flight_size, Congestion signal) noexcept;
  void on_timeout(Window& window, Bytes flight_size, Timeout timeout) noexcept;
  void on_restart(Window& window, Bytes limit) noexcept;
  void undo(Window& window, const Window& window_before, const Cubic& before) noexcept;

  // §5.8: the silence that ends now does not count as time on the curve.
  constexpr void on_flight_start(Instant now) { counted_until_ = now; }

  [[nodiscard]] constexpr const HyStart& hystart() const { return hystart_; }

 private:
  void on_advance(Window& window, const Ack& ack, const AckTiming& timing);
  void first_slow_start(Window& window, const Ack& ack, const AckTiming& timing);
  void on_third_duplicate(Window& window, const Ack& ack);
  void start_stage(double cwnd, Instant now);
  void end_stage() { w_est_ = 0; }
  void avoid_congestion(Window& window, Bytes acked, const AckTiming& timing);
  void grow(Window& window, double segments);
  [[nodiscard]] double w_cubic(Duration ahead) const;

  // Windows are in segments, as in the RFC, so they hold when the segment size changes.
  Instant counted_until_;
  Duration past_plateau_{};  // t - K
  double w_est_ = 0;         // zero outside a congestion avoidance stage
  float w_max_ = 0;
  float cwnd_prior_ = 0;
  FullPath full_path_;
  HyStart hystart_;
  std::uint16_t carry_ = 0;  // growth of less than a byte, in 65536ths
  bool fast_convergence_ = true;
};

}  // namespace headway::cc
