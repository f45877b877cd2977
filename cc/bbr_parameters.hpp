// The constants of draft-ietf-ccwg-bbr, with gains and fractions in percent. Private to the library.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "headway/cc/bbr.hpp"

namespace headway::cc::bbr {

inline constexpr std::uint16_t unity = 100;
inline constexpr std::uint16_t pacing_margin = 1;
inline constexpr std::uint16_t loss_thresh = 2;
inline constexpr std::uint16_t beta = 70;
inline constexpr std::uint16_t headroom = 15;
inline constexpr std::uint16_t full_bw_growth = 125;

inline constexpr std::uint8_t full_bw_rounds = 3;
inline constexpr std::uint8_t startup_full_loss_count = 6;
inline constexpr std::uint32_t most_drain_rounds = 3;
inline constexpr std::uint32_t most_reno_rounds = 63;
inline constexpr std::uint8_t most_probe_up_rounds = 30;

inline constexpr Duration min_rtt_filter_len = std::chrono::seconds{10};
inline constexpr Duration probe_rtt_interval = std::chrono::seconds{5};
inline constexpr Duration probe_rtt_duration = std::chrono::milliseconds{200};
inline constexpr Duration least_probe_wait = std::chrono::seconds{2};
inline constexpr Duration probe_wait_spread = std::chrono::seconds{1};

inline constexpr Duration unknown_rtt = Duration::max();
inline constexpr Instant unset = Instant::max();

struct Gains {
  std::uint16_t pacing;
  std::uint16_t cwnd;
};

// "Summary of Control Behavior in the State Machine".
constexpr Gains gains(Bbr::State state) {
  switch (state) {
    case Bbr::State::startup:
      return {.pacing = 277, .cwnd = 200};
    case Bbr::State::drain:
      return {.pacing = 50, .cwnd = 200};
    case Bbr::State::down:
      return {.pacing = 90, .cwnd = 200};
    case Bbr::State::up:
      return {.pacing = 125, .cwnd = 225};
    case Bbr::State::probe_rtt:
      return {.pacing = 100, .cwnd = 50};
    case Bbr::State::cruise:
    case Bbr::State::refill:
      break;
  }
  return {.pacing = 100, .cwnd = 200};
}

constexpr Bytes min_pipe_cwnd(Bytes smss) {
  return 4 * smss;
}

constexpr Bytes percent(Bytes volume, std::uint16_t gain) {
  const std::uint64_t scaled = std::uint64_t{volume.count()} * gain / unity;
  return Bytes{static_cast<std::uint32_t>(std::min<std::uint64_t>(scaled, max_window.count()))};
}

}  // namespace headway::cc::bbr
