// HyStart++ (RFC 9406): a first slow start that ends when the round trip lengthens, before the queue overflows.
// Cubic uses it. A HyStart belongs to one thread at a time.
#pragma once

#include <chrono>
#include <cstdint>
#include <limits>
#include <optional>

#include "headway/cc/window.hpp"

namespace headway::cc {

// §4.3: L, in segments, unless the operator has set one. The largest value stands for no limit.
constexpr std::uint16_t hystart_limit(bool paced) {
  return paced ? std::numeric_limits<std::uint16_t>::max() : 8;
}

// §4.2 and §4.3: RttThresh, the lengthening of a round trip that is taken for a queue, and CSS_ROUNDS.
Duration hystart_rtt_thresh(Duration min_rtt) noexcept;
inline constexpr std::uint8_t hystart_css_rounds = 5;

class HyStart {
 public:
  constexpr explicit HyStart(std::uint16_t limit = hystart_limit(false)) : limit_(limit) {}

  // §4.3: only until something has set ssthresh.
  static constexpr bool governs(const Window& window) { return window.ssthresh == max_window; }

  // §4.2, for an ACK of kind `advance` or `advance_unused`, whose flight_size is what it leaves outstanding. Grows
  // cwnd, and ends slow start by setting ssthresh.
  void on_ack(Window& window, const Ack& ack, std::optional<Duration> rtt) noexcept;

  [[nodiscard]] constexpr std::uint16_t limit() const { return limit_; }
  // In Conservative Slow Start.
  [[nodiscard]] constexpr bool conservative() const { return css_round_ != 0; }

 private:
  using Micros = std::chrono::duration<std::uint32_t, std::micro>;
  static constexpr Micros infinity = Micros::max();

  void start_round(Bytes flight_size);
  void on_sample(Duration rtt);

  Bytes round_left_;  // from SND.UNA to windowEnd
  Micros last_round_min_ = infinity;
  Micros round_min_ = infinity;
  Micros css_baseline_ = infinity;
  std::uint16_t limit_;
  std::uint8_t samples_ = 0;
  std::uint8_t css_round_ = 0;  // counts from 1
};

}  // namespace headway::cc
