// Slows the first slow start to a creep once the path is measured to be full. Cubic uses it beside HyStart++, which
// sees a queue only when a whole round has met it, and then triples the window in five rounds. The creep grows by less
// than that, in twenty. A FullPath belongs to one thread at a time.
#pragma once

#include <cstdint>
#include <optional>

#include "headway/cc/rate.hpp"
#include "headway/cc/window.hpp"

namespace headway::cc {

class FullPath {
 public:
  // Linux's CUBIC grows by as much in each round until its first loss. Any less loses a deep queue to it.
  static constexpr std::uint32_t creep_divisor = 20;
  static constexpr std::uint32_t creep_rounds = 20;

  enum class Verdict : std::uint8_t {
    grow,
    creep,  // this ACK adds what it covers, divided by creep_divisor
    exit,   // it has been so for creep_rounds
  };

  // For each ACK of new data in the first slow start.
  [[nodiscard]] Verdict on_ack(const Window& window, Bytes acked, std::optional<Duration> rtt, Instant now) noexcept;

 private:
  void measure(Duration rtt, Instant now);

  Duration min_rtt_ = Duration::max();
  Rate max_rate_;
  Instant interval_start_ = Instant::max();
  Duration interval_rtt_{};  // at its start
  Bytes interval_acked_;
  Bytes round_acked_;  // of this round of creeping
  std::uint8_t rounds_crept_ = 0;
  std::uint8_t rises_ = 0;  // intervals in a row over which the round trip grew
};

}  // namespace headway::cc
