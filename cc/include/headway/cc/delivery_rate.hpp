// Delivery-rate sampling, from the section "Delivery Rate Samples" of draft-ietf-ccwg-bbr. Bbr has a sampler of its
// own inside. A DeliverySampler belongs to one thread at a time.
//
//   Each transmission:  keep on_send()'s record, and the time, with the data. A retransmission replaces both.
//   Each ACK:           on_delivered() and on_lost() for each piece, in any order; then take_sample()
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "headway/cc/rate.hpp"

namespace headway::cc {

// The connection as it was when a run of segments left. If the run is split, each part takes a copy.
class SendRecord {
 public:
  // C.inflight once the run had left.
  [[nodiscard]] constexpr Bytes tx_in_flight() const { return Bytes{tx_in_flight_}; }
  [[nodiscard]] constexpr bool app_limited() const { return app_limited_ != 0; }

  // The record for the front of a run, whose last `rest` bytes were not yet in flight when the front left.
  [[nodiscard]] constexpr SendRecord without_last(Bytes rest) const {
    SendRecord front = *this;
    front.tx_in_flight_ = excess(tx_in_flight(), rest).count() & in_flight_mask;
    return front;
  }

 private:
  friend class DeliverySampler;
  static constexpr std::uint32_t in_flight_mask = 0x7fff'ffff;

  std::uint32_t delivered_ = 0;  // the low bits of C.delivered
  std::uint32_t lost_ = 0;       // and of C.lost
  // Nanoseconds before the send time. A float is as exact for a microsecond as for a minute.
  float since_delivery_ = 0;
  float since_first_send_ = 0;
  std::uint32_t tx_in_flight_ : 31 = 0;
  std::uint32_t app_limited_ : 1 = 0;
};

// The draft's RS. The fields from prior_delivered on describe the last-sent run that the ACK covers.
struct RateSample {
  Bytes newly_acked;
  bool has_data = false;  // false if the ACK named no run: the rest is then zero
  std::uint64_t prior_delivered = 0;
  Rate delivery_rate;  // zero if the interval is too short to trust
  Bytes delivered;
  Bytes lost;
  Bytes tx_in_flight;
  bool app_limited = false;
};

class DeliverySampler {
 public:
  constexpr DeliverySampler() = default;
  constexpr explicit DeliverySampler(std::optional<Duration> handshake_rtt)
      : min_rtt_(handshake_rtt.value_or(Duration::max())) {}

  // `inflight` is C.inflight without this run.
  [[nodiscard]] SendRecord on_send(Bytes size, Bytes inflight, Instant now) noexcept;

  // `size` bytes of a run are acknowledged or SACKed, for the first time.
  void on_delivered(const SendRecord& record, Instant sent_at, Bytes size, Instant now) noexcept;
  // Without SACK, a duplicate ACK stands for a segment. It is taken off what on_delivered() reports later.
  void on_duplicate_ack(Bytes smss, Instant now) noexcept;
  constexpr void on_lost(Bytes size) { lost_ += size.count(); }

  // Ends the ACK. `rtt` is its round-trip sample, if it has an unambiguous one.
  [[nodiscard]] RateSample take_sample(std::optional<Duration> rtt) noexcept;

  // The sender could send and has nothing to. Samples are marked until `inflight` has been delivered.
  constexpr void mark_app_limited(Bytes inflight) {
    app_limited_until_ = std::max<std::uint64_t>(delivered_ + inflight.count(), 1);
  }

  [[nodiscard]] constexpr bool app_limited() const { return app_limited_until_ != 0; }
  [[nodiscard]] constexpr std::uint64_t delivered() const { return delivered_; }
  [[nodiscard]] constexpr Bytes lost_since(const SendRecord& record) const { return Bytes{lost_ - record.lost_}; }

 private:
  [[nodiscard]] bool is_newest(const SendRecord& record, Instant sent_at) const;
  [[nodiscard]] Bytes delivered_since(const SendRecord& record) const;
  void count_delivered(Bytes size, Instant now);

  std::uint64_t delivered_ = 0;
  std::uint64_t app_limited_until_ = 0;
  Instant delivered_time_;
  Instant first_send_time_;
  Duration min_rtt_ = Duration::max();
  std::uint32_t lost_ = 0;
  Bytes presumed_;  // counted for duplicate ACKs, and not yet acknowledged
  Bytes presumed_segment_;

  // The ACK in hand.
  std::optional<SendRecord> newest_;
  Bytes newly_acked_;
};

}  // namespace headway::cc
