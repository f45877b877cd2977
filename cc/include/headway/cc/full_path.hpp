// Stops the first slow start from growing once the path is measured to be full. Cubic uses it beside HyStart++, which
// sees a queue only when a whole round has met it, and then triples the window before it stops. It can only hold cwnd
// below what RFC 9406 allows. A FullPath belongs to one thread at a time.
#pragma once

#include <cstdint>
#include <optional>

#include "headway/cc/rate.hpp"
#include "headway/cc/window.hpp"

namespace headway::cc {

class FullPath {
 public:
  enum class Verdict : std::uint8_t {
    grow,
    hold,  // this ACK adds nothing to cwnd
    exit,  // it has been so for as long as HyStart++ takes to be sure of a queue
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
  Bytes held_acked_;        // since the last ACK that let cwnd grow
  std::uint8_t rises_ = 0;  // intervals in a row over which the round trip grew
};

}  // namespace headway::cc
