// The round-trip estimate and the retransmission timeout of RFC 6298. One worker owns it.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/tcp/compact_time.hpp"
#include "engine/tcp/settings.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::tcp {

// `timeout` doubled `times` times, up to max_rto (RFC 6298 §5.5).
constexpr Duration backed_off(Duration timeout, unsigned times) {
  return std::min(timeout * (std::int64_t{1} << std::min(times, 24U)), max_rto);
}

class RoundTrip {
 public:
  // Until a data segment has been timed. The handshake is never sampled: its segments are so short that a slow
  // link looks fast (RFC 3390 §6).
  explicit RoundTrip(Duration initial_rto) : rto_(compact(initial_rto)) {}

  [[nodiscard]] Duration rto() const { return backoff_ == 0 ? Duration{rto_} : backed_off(rto_, backoff_); }
  [[nodiscard]] unsigned backoff() const { return backoff_; }
  [[nodiscard]] std::optional<Duration> srtt() const { return if_sampled(srtt_); }
  [[nodiscard]] std::optional<Duration> rttvar() const { return if_sampled(rttvar_); }

  // §3: one segment at a time is timed, which gives a sample for each round trip.
  void on_first_transmission(wire::Seq end, Instant now) {
    if (timed_since_ != never) return;
    timed_end_ = end;
    timed_since_ = now;
  }

  // §3, Karn's rule. The timed segment may also have waited behind the one that is resent.
  void on_retransmission() { timed_since_ = never; }

  // The timed segment's round trip, if `ack` ends it.
  [[nodiscard]] std::optional<Duration> timed_by(wire::Seq ack, Instant now) const {
    return timed_since_ != never && ack >= timed_end_ ? std::optional{now - timed_since_} : std::nullopt;
  }

  // For an ACK of new data.
  void on_ack(wire::Seq ack, std::optional<Duration> echo_age, Instant now, Duration min_rto) {
    if (const std::optional<Duration> rtt = timed_by(ack, now)) {
      timed_since_ = never;
      sample(*rtt, min_rto);
    } else if (echo_age) {
      on_echo(*echo_age, min_rto);
    }
  }

  // In place of those above, for a sender whose scoreboard times every segment. The gains of §2.3 suit one sample
  // for each round trip, so no more are taken.
  void on_delivery(Duration rtt, Instant now, Duration min_rto) {
    if (timed_since_ != never && now - rtt < timed_since_ && backoff_ == 0) return;
    timed_since_ = now;
    sample(rtt, min_rto);
  }

  // `age` is how long ago we sent the timestamp that an ACK of new data echoes. That is coarse, but it is unambiguous,
  // so it can end a back-off while only retransmissions are being acknowledged.
  void on_echo(Duration age, Duration min_rto) {
    if (backoff_ > 0) sample(age, min_rto);
  }

  void back_off() {
    if (rto() < max_rto) ++backoff_;
  }

 private:
  static_assert(compact(max_rto) == max_rto && compact(2 * max_rto) == max_rto, "compact() is what caps RTO");

  // G of §4. Also covers the turn of a busy worker's loop.
  static constexpr Duration granularity = std::chrono::milliseconds{1};

  [[nodiscard]] std::optional<Duration> if_sampled(CompactTime time) const {
    return sampled_ ? std::optional<Duration>{time} : std::nullopt;
  }

  // §2.2 to §2.4.
  void sample(Duration measured, Duration min_rto) {
    const CompactTime r = compact(measured);
    if (sampled_) {
      rttvar_ = (3 * rttvar_ + (std::max(srtt_, r) - std::min(srtt_, r))) / 4;
      srtt_ = (7 * srtt_ + r) / 8;
    } else {
      rttvar_ = r / 2;
      srtt_ = r;
    }
    rto_ = compact(std::max(srtt_ + std::max<Duration>(granularity, 4 * rttvar_), min_rto));
    sampled_ = true;
    backoff_ = 0;
  }

  Instant timed_since_ = never;
  wire::Seq timed_end_;
  CompactTime srtt_{};
  CompactTime rttvar_{};
  CompactTime rto_;
  std::uint8_t backoff_ = 0;
  bool sampled_ = false;
};

}  // namespace headway::tcp
