#include "bench/path/model.hpp"

#include <algorithm>

namespace headway::path {
namespace {

// Gilbert's two-state chain. Runs of losses are geometric with a mean of `burst`, and the chance of starting one is
// whatever keeps the overall share at `loss`. With a burst of 1 both chances are `loss`, and losses are independent.
double chance_of_loss(const Settings& settings, bool after_loss) {
  const double again = std::max(1 - 1 / settings.burst, settings.loss);
  return after_loss ? again : settings.loss * (1 - again) / (1 - settings.loss);
}

}  // namespace

void Model::configure(const Settings& settings) {
  settings_ = settings;
  std::ranges::sort(settings_.drops);
  random_.seed(settings.seed);
  drawn_ = 0;
  next_loss_ = settings.loss;
  remainder_ = 0;
}

Fate Model::admit(const Offer& offer, Instant now) {
  ++counters_.packets;
  counters_.bytes += offer.size.count();

  const Luck luck = offer.has_data || !settings_.data_only ? draw() : Luck{};
  if (luck.lost) {
    ++counters_.lost;
    return {Fate::Kind::lost};
  }

  // RFC 3168 §5: a router marks where it would otherwise drop, and a full queue drops whatever the packet is.
  drain(now);
  const bool congested = settings_.mark && exceeds(*settings_.mark, offer.size, now);
  if (exceeds(settings_.queue, offer.size, now) || (congested && !offer.ecn_capable)) {
    ++counters_.overflowed;
    return {Fate::Kind::overflowed};
  }

  counters_.marked += congested ? 1 : 0;
  counters_.reordered += luck.reordered ? 1 : 0;
  const Duration delay = settings_.delay + (luck.reordered ? settings_.reorder_delay : Duration{});
  return {congested ? Fate::Kind::marked : Fate::Kind::passed, transmit(offer.size, now) + delay};
}

Model::Luck Model::draw() {
  const bool unlucky = happens(next_loss_);
  next_loss_ = chance_of_loss(settings_, unlucky);
  const bool scripted = std::ranges::binary_search(settings_.drops, ++drawn_);
  return {.lost = unlucky || scripted, .reordered = happens(settings_.reorder)};
}

// The standard fixes the engine's sequence but not a distribution's, and a seed must mean the same everywhere.
bool Model::happens(double probability) {
  return static_cast<double>(random_() >> 11U) * 0x1p-53 < probability;
}

void Model::drain(Instant now) {
  for (; !queue_.empty() && queue_.front().until <= now; queue_.pop_front()) {
    queued_bytes_ -= queue_.front().size.count();
  }
}

// Whether the queue would hold more than `limit` with this packet in it.
bool Model::exceeds(QueueSize limit, Bytes size, Instant now) const {
  if (idle_at_ <= now) return false;
  if (limit.unit == QueueSize::Unit::packets) return queue_.size() + 1 > limit.amount;
  if (limit.unit == QueueSize::Unit::bytes) return queued_bytes_ + size.count() > limit.amount;
  return idle_at_ - now > Duration{limit.amount};
}

// Returns when the packet's last bit leaves.
Instant Model::transmit(Bytes size, Instant now) {
  if (idle_at_ > now) {
    queue_.push_back({idle_at_, size});
    queued_bytes_ += size.count();
    counters_.longest_wait = std::max(counters_.longest_wait, idle_at_ - now);
  }
  idle_at_ = std::max(idle_at_, now);
  if (settings_.rate == 0) return idle_at_;
  const std::uint64_t scaled_bits = std::uint64_t{size.count()} * 8 * std::nano::den + remainder_;
  remainder_ = scaled_bits % settings_.rate;
  idle_at_ += Duration{scaled_bits / settings_.rate};
  return idle_at_;
}

}  // namespace headway::path
