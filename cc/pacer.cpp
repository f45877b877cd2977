#include "headway/cc/pacer.hpp"

#include <algorithm>
#include <cstdint>

namespace headway::cc {
namespace {

// In percent. Slow start doubles cwnd within the round trip, and must not be held to the last one's rate.
constexpr std::uint16_t slow_start_gain = 200;
// The first one carries most responses whole, and each ends as much later as its last round is spread out. This keeps a
// round within a third of the round trip.
constexpr std::uint16_t first_slow_start_gain = 300;
// Some room, so that a round trip shorter than srtt still carries a whole window.
constexpr std::uint16_t avoidance_gain = 120;

}  // namespace

// A repair can leave cwnd far below ssthresh, which the path is known to carry. Pacing by cwnd alone would then put
// much of a round trip between two retransmissions.
Rate window_rate(const Window& window, Duration srtt) noexcept {
  if (window.cwnd >= window.ssthresh) return Rate::of(window.cwnd, srtt).percent(avoidance_gain);
  if (window.ssthresh == max_window) return Rate::of(window.cwnd, srtt).percent(first_slow_start_gain);
  return Rate::of(std::max(window.cwnd, window.ssthresh / 2), srtt).percent(slow_start_gain);
}

}  // namespace headway::cc
