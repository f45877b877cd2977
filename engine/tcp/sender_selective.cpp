// ACKs from a peer with SACK: what each delivers (RFC 2018, RFC 2883), and what that measures.
#include <algorithm>

#include "engine/tcp/sender.hpp"
#include "engine/tcp/timestamps.hpp"

namespace headway::tcp {

using namespace std::chrono_literals;

[[gnu::flatten, gnu::noinline]] void Sender::on_selective_ack(const Acknowledgment& ack, SenderContext& context) {
  const bool advanced = ack.ack != una_;
  const std::optional<wire::SackBlock> dsack = dsack_of(ack.sack, ack.ack, max_);
  if (dsack) on_dsack(*dsack, context);
  if (flight_ == nullptr) {
    if (!advanced) return;
    advance(ack.ack, context);  // over a window probe
    return restart_timer(context.now);
  }

  note_if_starved();
  const Delivery delivery = take_delivery(ack, context);
  const Bytes acked = advanced ? advance(ack.ack, context) : Bytes{};
  const bool progress = advanced || delivery.size != Bytes{};
  if (progress) measure(ack, delivery, context.now);

  const bool plain_duplicate = !advanced && ack.bare && ack.sack.empty() && ack.window == wnd_;
  if (flight_->probe.on_ack(una_, dsack, plain_duplicate)) on_probe_repaired_loss(flight_size() + acked, context);
  if (ack.ece) on_ecn_echo(acked, context);
  const bool window_settled = judge_repair(ack, advanced, delivery, context);
  respond_to_losses(delivery.size, acked >= smss(), context);
  if (bbr() != nullptr || (!window_settled && flight_->phase != Phase::recovery))
    grow(ack, acked, delivery, context.now);
  use_.on_acknowledged(acked);

  if (reneged()) {
    // Perhaps the receiver is only part of the way through acknowledging it all.
    deadline_ = std::min(deadline_, context.now + std::max<Duration>(delay_.smoothed() / 2, 10ms));
    alarm_ = never;
  } else if (progress && !resend_first_) {
    // RFC 6298 §5.3, and for a SACK too: while data arrives, RACK finds what does not.
    restart_timer(context.now);
    schedule_tail_probe(context.now);
  }
  if (una_ == max_) on_all_acknowledged(context);
}

// RFC 2018 §5. A block counts only if it lies wholly among what is outstanding, and clear of the cumulative ACK.
Sender::Delivery Sender::take_delivery(const Acknowledgment& ack, SenderContext& context) {
  Delivery delivery{.fack = flight_->rack.fack()};
  // Without SACK, the ACK for a gap also covers data that arrived long ago. To count that now would feign a high rate.
  if (recovery_.repairing()) delivery.most_timely = flight_->presumed.size() + 2 * smss();
  Scoreboard& board = flight_->board;
  board.on_cumulative_ack(ack.ack,
                          [&](const Transmission& part) { on_delivered(part, ack.echo_age, delivery, context); });

  if (sack() && !ack.sack.empty()) {
    // The echo is for the segment that last moved the cumulative ACK, so it says nothing about these.
    const auto deliver = [&](const Transmission& part) { on_delivered(part, std::nullopt, delivery, context); };
    for (const wire::SackBlock& block : ack.sack.subspan(dsack_of(ack.sack, ack.ack, max_) ? 1 : 0)) {
      const bool valid = ack.ack < block.left && block.left < max_ && block.left < block.right && block.right <= max_;
      if (!valid || !board.on_sack(block.left, block.right, smss(), deliver)) context.events.add(Event::sacks_ignored);
    }
  }
  if (flight_->resized_at && ack.ack >= *flight_->resized_at) flight_->resized_at.reset();
  flight_->rack.raise_fack(delivery.fack);
  if (delivery.latest) flight_->rack.on_delivered(*delivery.latest, context.now);
  return delivery;
}

// RFC 8985 §6.2, steps 2 and 3.
void Sender::on_delivered(const Transmission& part, std::optional<Duration> echo_age, Delivery& delivery,
                          SenderContext& context) {
  control_.on_delivered(part, std::min(part.size(), cc::excess(delivery.most_timely, delivery.size)), context.now);
  delivery.size += part.size();
  delivery.fack = std::max(delivery.fack, part.end);

  // The short end of a flight that was too big for the path gets through, and is SACKed after all has gone again.
  const std::optional<wire::Seq>& resized_at = flight_->resized_at;
  if (resized_at && part.start >= *resized_at - smss() && part.end <= *resized_at) return;

  const bool earlier_copy = part.retransmitted && (context.now - part.sent_at < delay_.soonest_answer() ||
                                                   echoes_time_before(part.sent_at, echo_age, context.now));
  if (part.end < flight_->rack.fack() && (!part.retransmitted || earlier_copy)) reordering_.on_reordering();
  if (earlier_copy) return;
  if (!delivery.latest || sent_after(part, *delivery.latest)) delivery.latest = part;
  if (part.retransmitted && flight_->probe.is_retransmission()) {
    opening_.on_retransmission(part.start, part.size(), smss(), context.events);  // until a D-SACK says otherwise
  }
}

// For an ACK that has made progress.
void Sender::measure(const Acknowledgment& ack, const Delivery& delivery, Instant now) {
  opening_.on_ack(una_);
  reordering_.on_advance(una_);
  tail_probe_due_ = false;
  if (const std::optional<Duration> rtt = delivery.rtt(now)) {
    sample_path_delay(*rtt, delivery.size, now);
    round_trip_.on_delivery(*rtt, now, settings_->min_rto);
    timed_since_tail_probe_ = true;
  } else if (ack.echo_age && ack.sack.empty()) {
    round_trip_.on_echo(*ack.echo_age, settings_->min_rto);
  }
}

// RFC 2883 §5, RFC 8985 §6.2, step 4.
[[gnu::noinline]] void Sender::on_dsack(wire::SackBlock block, SenderContext& context) {
  context.events.add(Event::dsacks_received);
  if (flight_ != nullptr && flight_->probe.explains(block)) return opening_.on_undo(block.left);
  reordering_.on_dsack(max_);
  if (flight_ != nullptr) flight_->log.on_dsack({.left = block.left, .right = std::min(block.right, queue_.end())});
}

// Reno counts what is cumulatively acknowledged (RFC 5681 §3.1). CUBIC counts each byte when it is first reported, so
// that a path which reorders does not hold it back; but a SACK alone adds nothing while it may well mean a loss.
void Sender::grow(const Acknowledgment& ack, Bytes acked, const Delivery& delivery, Instant now) {
  const bool counts_sacks = !control_.is_reno() && (acked != Bytes{} || reordering_.seen());
  const Bytes counted = counts_sacks ? delivery.size : acked;
  if (counted == Bytes{} && bbr() == nullptr) return;
  control_.on_ack({.kind = growth(ack), .acked = counted, .flight_size = cc::excess(flight_size(), sacked())},
                  {now, delay_.smoothed(), delivery.rtt(now)}, pipe(), settings_->avoidance);
}

Bytes Sender::sacked() const {
  return (nxt_ - una_) - flight_->board.in_flight() - flight_->board.lost();
}

// RFC 2018 §8: the receiver asks for a byte that it once said it had.
bool Sender::reneged() const {
  return nxt_ != una_ && (flight_->board.empty() || flight_->board.first().start != una_);
}

}  // namespace headway::tcp
