// Loss recovery with SACK: RACK-TLP finds the losses (RFC 8985), PRR paces their repair (RFC 9937), and a repair that
// proves needless is taken back.
#include <algorithm>

#include "engine/tcp/sender.hpp"
#include "engine/tcp/timestamps.hpp"

namespace headway::tcp {

// Sees whether this ACK ends the repair, or shows that it was needless. True if that has set the window.
bool Sender::judge_repair(const Acknowledgment& ack, bool advanced, const Delivery& delivery, SenderContext& context) {
  Flight& flight = *flight_;
  if (!repairing_by_sack() && !flight.log.open()) return false;
  if (advanced) flight.timer_resent_first = false;

  const bool forward = flight.forward_rto.proves_spurious({.una = una_,
                                                           .snd_max = max_,
                                                           .fack = delivery.fack,
                                                           .delivered = delivery.size != Bytes{},
                                                           .duplicate = !advanced && is_duplicate(ack),
                                                           .can_send_new = can_send_new_data()});
  // An ACK echoes the segment that filled the gap, and that left before any retransmission. In fast recovery other
  // gaps may be true losses, so it proves nothing until they have closed in the same way.
  const bool by_echo = advanced && flight.log.began() != never && repairing_by_sack() &&
                       echoes_time_before(flight.log.began(), ack.echo_age, context.now) &&
                       (flight.phase == Phase::timeout || flight.board.resent() + flight.board.lost() == Bytes{});
  const bool by_dsack = flight.log.all_needless() && flight.board.lost() == Bytes{} && !resend_first_;
  if (flight.log.open() && (forward || by_echo || by_dsack)) {
    undo(context);
    return true;
  }
  if (!repairing_by_sack() && una_ > flight.recover) flight.log.close();  // any D-SACK would have come by now
  if (!repairing_by_sack() || una_ < flight.recover) return false;
  const bool proportional = flight.phase == Phase::recovery;
  control_.on_recovery_end(proportional);
  end_repair();
  return proportional;
}

void Sender::end_repair() {
  flight_->phase = Phase::open;
  flight_->recover = max_;
  flight_->forward_rto.cancel();
  reordering_.on_recovery_end();
}

[[gnu::noinline]] void Sender::undo(SenderContext& context) {
  Flight& flight = *flight_;
  context.events.add(flight.log.timed_out() ? Event::spurious_timeouts : Event::spurious_recoveries);
  if (!flight.log.timed_out()) reordering_.on_reordering();
  if (flight.phase == Phase::timeout) {
    // What the timer gave up is still on its way. The ACK that seemed to be for the retransmission was not.
    flight.board.unmark_lost();
    if (const Transmission* oldest = flight.board.oldest()) flight.rack.go_back_to(*oldest);
  }
  if (flight.before) control_.undo(*flight.before);
  flight.log.close();
  reduction_.undo();
  opening_.on_undo(flight.repair_start);
  if (repairing_by_sack()) end_repair();
}

// RFC 8985 §6.2, step 4. More than two segments' worth of SACKed bytes is DupThresh segments.
Duration Sender::reordering_window() const {
  return reordering_.length(delay_, repairing_by_sack() || sacked() > 2 * smss());
}

// RFC 8985 §6.2, step 5. The oldest is the first to be overdue, so the search and the timer stop at it.
Sender::Losses Sender::detect_losses(SenderContext& context) {
  Flight& flight = *flight_;
  Losses losses;
  if (alarm_kind_ == Alarm::reordering) alarm_ = never;
  while (const Transmission* oldest = flight.board.oldest()) {
    if (!flight.rack.is_after(*oldest)) break;
    const Instant overdue = flight.rack.overdue_at(*oldest, reordering_window());
    if (overdue > context.now) {
      set_alarm(Alarm::reordering, overdue);
      break;
    }
    // RFC 5681 §4.3: the loss of what was sent after a reduction, new or repeated, is a second sign of congestion.
    const bool lost_again = oldest->retransmitted && oldest->order >= flight.reduced_order;
    if (lost_again) context.events.add(Event::lost_retransmissions);
    losses.any = true;
    losses.unanswered = losses.unanswered || lost_again || !reduction_.answers_for(oldest->start);
    control_.on_lost(*oldest, context.now);
    flight.board.mark_oldest_lost();
  }
  return losses;
}

// RFC 9937 §6.2. For SafeACK, `advanced` must be by a whole segment, or a receiver would gain by dividing its ACKs.
void Sender::respond_to_losses(Bytes delivered, bool advanced, SenderContext& context) {
  const Losses losses = detect_losses(context);
  // BBR weighs each loss by itself, and needs only to know when a repair begins and ends.
  const bool second_sign = repairing_by_sack() && losses.unanswered && bbr() == nullptr;
  if (second_sign && flight_->phase == Phase::timeout) {
    // The window is already far below what PRR would aim for, so slow start goes on, towards a lower threshold.
    begin_repair();
    return reduce(cc::Congestion::loss_during_repair, flight_size(), context.now);
  }
  const bool begins = second_sign || (losses.any && !repairing_by_sack());
  if (begins) enter_recovery(losses, delivered, context);
  if (flight_->phase != Phase::recovery || bbr() != nullptr || (!begins && delivered == Bytes{})) return;
  control_.reduce_proportionally(flight_->prr,
                                 {.delivered = delivered, .inflight = pipe(), .safe = advanced && !losses.any});
}

// What fast recovery and a timeout have in common. A repair that follows on from another is undone only with it.
[[gnu::noinline]] void Sender::begin_repair() {
  Flight& flight = *flight_;
  if (!repairing_by_sack()) {
    flight.before = control_.checkpoint();
    flight.repair_start = una_;
    flight.log.begin();
  }
  flight.probe.reset();  // RFC 8985 §7.1
  flight.forward_rto.cancel();
  flight.recover = max_;
  tail_probe_due_ = false;
  if (alarm_kind_ != Alarm::reordering) alarm_ = never;
}

// RFC 9937 §6.1.
[[gnu::noinline]] void Sender::enter_recovery(Losses losses, Bytes delivered, SenderContext& context) {
  Flight& flight = *flight_;
  const bool again = flight.phase == Phase::recovery;
  if (!again) context.events.add(Event::fast_retransmits);
  begin_repair();
  if (losses.unanswered || bbr() != nullptr) {
    reduce(again ? cc::Congestion::loss_during_repair : cc::Congestion::loss, flight_size(), context.now);
  } else {
    flight.log.close();  // the reduction was for an ECN mark, and stands
  }
  flight.phase = Phase::recovery;
  flight.prr = cc::Prr{flight.board.in_flight() + flight.board.lost() + delivered};
}

// RFC 8985 §7.4.2. It is too late for a repair, so the window falls at once.
[[gnu::noinline]] void Sender::on_probe_repaired_loss(Bytes flight, SenderContext& context) {
  context.events.add(Event::tail_probe_repairs);
  flight_->log.close();
  control_.on_repaired_loss(reduction_base(flight));
  note_reduction(Reduction::Cause::loss);
}

// RFC 8985 §6.3. SACKs are believed through one timeout, unless the receiver has gone back on them (RFC 2018 §8).
void Sender::time_out_with_sack(Instant now) {
  Flight& flight = *flight_;
  cc::Timeout timeout = repairing_by_sack() ? cc::Timeout::during_repair : cc::Timeout::first;
  if (flight.timer_resent_first) timeout = cc::Timeout::repeated;
  const bool may_be_spurious = timeout == cc::Timeout::first || flight.forward_rto.awaits_first_ack();
  begin_repair();
  flight.log.on_timeout();
  flight.phase = Phase::timeout;
  flight.timer_resent_first = true;
  alarm_ = never;

  if (reneged() || !flight.board.has_room() || (timeout == cc::Timeout::repeated && sacked() != Bytes{})) {
    mark_all_lost(now);
    rewind();
  } else {
    while (const Transmission* oldest = flight.board.oldest()) {
      if (flight.rack.overdue_at(*oldest, reordering_window()) > now) break;
      control_.on_lost(*oldest, now);
      flight.board.mark_oldest_lost();
    }
    if (!flight.board.first().lost) control_.on_lost(flight.board.first(), now);
    flight.board.mark_first_lost();
    if (may_be_spurious) flight.forward_rto.begin(first_segment().end());
  }
  control_.on_timeout(timeout, reduction_base(flight_size()), pipe());
}

void Sender::mark_all_lost(Instant now) {
  while (const Transmission* oldest = flight_->board.oldest()) {
    control_.on_lost(*oldest, now);
    flight_->board.mark_oldest_lost();
  }
}

void Sender::set_alarm(Alarm kind, Instant time) {
  alarm_kind_ = kind;
  alarm_ = time;
}

// RFC 8985 §7.2, after the retransmission timer has been set. Where §7.3 would send no probe, that timer is left to
// run.
void Sender::schedule_tail_probe(Instant now) {
  if (alarm_kind_ == Alarm::reordering && alarm_ != never) return;
  alarm_ = never;
  if (repairing_by_sack() || persisting() || sacked() != Bytes{}) return;
  if (flight_->probe.outstanding() || !timed_since_tail_probe_) return;
  set_alarm(Alarm::tail_probe, std::min(now + probe_timeout(delay_.smoothed(), flight_size() <= smss()), deadline_));
}

// The flight is kept while a D-SACK could still change the window.
void Sender::on_all_acknowledged(SenderContext& context) {
  if (!awaits_verdict()) return detach_flight(context);
  if (alarm_kind_ != Alarm::verdict || alarm_ == never) set_alarm(Alarm::verdict, context.now + round_trip_.rto());
}

void Sender::on_alarm(SenderContext& context) {
  alarm_ = never;
  note_if_starved();
  switch (alarm_kind_) {
    case Alarm::reordering:
      respond_to_losses(Bytes{}, false, context);
      break;
    case Alarm::tail_probe:
      // §7.3: whether or not a probe can go, the retransmission timer starts again.
      tail_probe_due_ = flight_->board.has_room() && !tail_probe().empty();
      restart_timer(context.now);
      break;
    case Alarm::verdict:
      if (flight_->probe.is_retransmission()) on_probe_repaired_loss(smss(), context);
      detach_flight(context);
      break;
  }
}

}  // namespace headway::tcp
