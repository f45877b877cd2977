#include "headway/cc/pacer.hpp"

#include <cstdint>

namespace headway::cc {
namespace {

// In percent. Slow start doubles cwnd within the round trip, and must not be held to the last one's rate.
constexpr std::uint16_t slow_start_gain = 200;
// Some room, so that a round trip shorter than srtt still carries a whole window.
constexpr std::uint16_t avoidance_gain = 120;

}  // namespace

Rate window_rate(const Window& window, Duration srtt) noexcept {
  return Rate::of(window.cwnd, srtt).percent(window.cwnd < window.ssthresh ? slow_start_gain : avoidance_gain);
}

}  // namespace headway::cc
