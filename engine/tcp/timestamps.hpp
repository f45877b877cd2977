// One connection's timestamps option, and PAWS (RFC 7323). One worker owns it.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::tcp {

// Whether an echo, whose age is from age_of(), is of a timestamp that we sent before `time`.
inline bool echoes_time_before(Instant time, std::optional<Duration> age, Instant now) {
  using std::chrono::milliseconds;
  return age && std::chrono::floor<milliseconds>(now) - *age < std::chrono::floor<milliseconds>(time);
}

class TimestampState {
 public:
  // On if the peer's SYN had the option.
  TimestampState(const std::optional<wire::Timestamps>& syn, std::uint32_t offset, Instant now)
      : offset_(offset), enabled_(syn.has_value()) {
    if (syn) record(syn->value, now);
  }

  // The offset with which our clock reads `value` now.
  static std::uint32_t offset_for(std::uint32_t value, Instant now) {
    return value - TimestampState{std::nullopt, 0, now}.clock(now);
  }

  [[nodiscard]] bool enabled() const { return enabled_; }

  [[nodiscard]] std::optional<wire::Timestamps> option(Instant now) const {
    if (!enabled_) return std::nullopt;
    return wire::Timestamps{.value = clock(now), .echo = recent_};
  }

  // §5.3, R1. After 24 days the peer's clock may have gone half way round, and TS.Recent proves nothing (§5.5).
  [[nodiscard]] bool is_old(std::uint32_t value, Instant now) const {
    return static_cast<std::int32_t>(value - recent_) < 0 && static_cast<std::uint16_t>(day(now) - recorded_) < 24;
  }
  [[nodiscard]] bool is_newer(std::uint32_t value) const { return static_cast<std::int32_t>(value - recent_) > 0; }

  // Sets TS.Recent.
  void record(std::uint32_t value, Instant now) {
    recent_ = value;
    recorded_ = day(now);
  }

  // How long ago we sent `echo`, unless it is no recent value of our clock.
  [[nodiscard]] std::optional<Duration> age_of(std::uint32_t echo, Instant now) const {
    const std::chrono::milliseconds age{clock(now) - echo};
    return age <= std::chrono::minutes{2} ? std::optional<Duration>{age} : std::nullopt;
  }

 private:
  [[nodiscard]] std::uint32_t clock(Instant now) const {
    return static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::milliseconds{1}) + offset_;
  }
  static std::uint16_t day(Instant now) {
    return static_cast<std::uint16_t>(now.time_since_epoch() / std::chrono::days{1});
  }

  std::uint32_t offset_;
  std::uint32_t recent_ = 0;
  std::uint16_t recorded_ = 0;
  bool enabled_;
};

}  // namespace headway::tcp
