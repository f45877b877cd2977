#include "headway/cc/delivery_rate.hpp"

#include <algorithm>
#include <utility>

namespace headway::cc {
namespace {

constexpr float pack(Duration time) {
  return static_cast<float>(time.count());
}

constexpr Duration unpack(float nanoseconds) {
  return Duration{static_cast<Duration::rep>(nanoseconds)};
}

}  // namespace

// OnPacketSent().
SendRecord DeliverySampler::on_send(Bytes size, Bytes inflight, Instant now) noexcept {
  if (inflight == Bytes{}) first_send_time_ = delivered_time_ = now;
  SendRecord record;
  record.delivered_ = static_cast<std::uint32_t>(delivered_);
  record.lost_ = lost_;
  record.since_delivery_ = pack(now - delivered_time_);
  record.since_first_send_ = pack(now - first_send_time_);
  record.tx_in_flight_ = (inflight + size).count() & SendRecord::in_flight_mask;
  record.app_limited_ = app_limited() ? 1 : 0;
  return record;
}

// UpdateRateSample().
void DeliverySampler::on_delivered(const SendRecord& record, Instant sent_at, Bytes size, Instant now) noexcept {
  // The segment that moved the cumulative ACK has only now arrived, so no duplicate stood for it.
  const Bytes just_arrived = excess(presumed_segment_, newly_acked_);
  const Bytes already_counted = std::min(presumed_, excess(size, just_arrived));
  presumed_ -= already_counted;
  count_delivered(size - already_counted, now);
  if (!is_newest(record, sent_at)) return;
  newest_ = record;
  first_send_time_ = sent_at;
}

void DeliverySampler::on_duplicate_ack(Bytes smss, Instant now) noexcept {
  if (presumed_ >= max_window) return;
  presumed_ += smss;
  presumed_segment_ = smss;
  count_delivered(smss, now);
}

void DeliverySampler::count_delivered(Bytes size, Instant now) {
  delivered_ += size.count();
  newly_acked_ += size;
  delivered_time_ = now;
}

// IsNewestPacket(). Of two runs sent at one instant, the later saw more delivered, or else more in flight.
bool DeliverySampler::is_newest(const SendRecord& record, Instant sent_at) const {
  if (!newest_) return true;
  if (sent_at != first_send_time_) return sent_at > first_send_time_;
  if (record.delivered_ != newest_->delivered_) return delivered_since(record) < delivered_since(*newest_);
  return record.tx_in_flight() > newest_->tx_in_flight();
}

// Exact in 32 bits: under two windows of data can be delivered while one run is outstanding.
Bytes DeliverySampler::delivered_since(const SendRecord& record) const {
  return Bytes{static_cast<std::uint32_t>(delivered_) - record.delivered_};
}

// GenerateRateSample().
RateSample DeliverySampler::take_sample(std::optional<Duration> rtt) noexcept {
  if (rtt) min_rtt_ = std::min(min_rtt_, *rtt);
  if (delivered_ > app_limited_until_) app_limited_until_ = 0;

  RateSample rs{.newly_acked = std::exchange(newly_acked_, Bytes{})};
  if (!newest_) return rs;
  const SendRecord record = *newest_;
  newest_.reset();

  rs.has_data = true;
  rs.delivered = delivered_since(record);
  rs.prior_delivered = delivered_ - rs.delivered.count();
  rs.lost = lost_since(record);
  rs.tx_in_flight = record.tx_in_flight();
  rs.app_limited = record.app_limited();

  const Duration send_elapsed = unpack(record.since_first_send_);
  const Duration ack_elapsed = delivered_time_ - first_send_time_ + unpack(record.since_delivery_);
  const Duration interval = std::max(send_elapsed, ack_elapsed);
  if (interval >= min_rtt_ && interval > Duration::zero()) rs.delivery_rate = Rate::of(rs.delivered, interval);
  return rs;
}

}  // namespace headway::cc
