// ACKs from a peer without SACK: RFC 5681 and NewReno. A scoreboard, if there is one, only measures for CUBIC or BBR.
#include <algorithm>

#include "engine/tcp/sender.hpp"

namespace headway::tcp {

// RFC 5681 §2, given that the ACK is for SND.UNA. Answers to probes of a closed window say nothing about loss.
bool Sender::is_duplicate(const Acknowledgment& ack) const {
  return max_ != una_ && ack.bare && ack.window == wnd_ && wnd_ != Bytes{};
}

[[gnu::noinline]] void Sender::on_duplicate(const Acknowledgment& ack, SenderContext& context) {
  opening_.on_ack(una_);
  note_if_starved();
  const bool modelled = bbr() != nullptr;
  if (modelled && phase() != Phase::timeout && flight_->presumed.on_duplicate(flight_->board.in_flight(), smss())) {
    control_.on_presumed_delivery(context.now);
  }
  if (ack.ece) on_ecn_echo(Bytes{}, context);

  const std::optional<cc::AckKind> kind = recovery_.on_duplicate(max_);
  const cc::Ack meaning{.kind = kind.value_or(cc::AckKind::later_duplicate),
                        .flight_size = flight_size(),
                        .limited_transmit = recovery_.limited_transmit()};
  if (kind == cc::AckKind::third_duplicate) return on_third_duplicate(meaning, context);
  if (kind || modelled) control_.on_ack(meaning, {context.now, delay_.smoothed()}, pipe(), settings_->avoidance);
}

void Sender::on_third_duplicate(const cc::Ack& ack, SenderContext& context) {
  context.events.add(Event::fast_retransmits);
  if (bbr() != nullptr) {
    report_first_segment_lost(context.now);
    control_.on_congestion(cc::Congestion::loss, ack.flight_size, pipe(), context.now);
  }
  if (bbr() == nullptr && reduction_.cause() == Reduction::Cause::mark && reduction_.answers_for(una_)) {
    control_.on_third_duplicate_after_mark(ack);
  } else {
    control_.on_ack(ack, {context.now, delay_.smoothed()}, pipe(), settings_->avoidance);
    note_reduction(Reduction::Cause::loss);
  }
  resend_first_segment();
}

void Sender::on_advance(const Acknowledgment& ack, SenderContext& context) {
  const bool tracked = flight_ != nullptr;
  if (tracked) note_if_starved();
  const std::optional<Duration> rtt =
      tracked ? take_delivery(ack, context).rtt(context.now) : round_trip_.timed_by(ack.ack, context.now);
  const Bytes acked = advance(ack.ack, context);
  if (rtt) sample_path_delay(*rtt, acked, context.now);
  round_trip_.on_ack(una_, ack.echo_age, context.now, settings_->min_rto);

  const cc::AckKind kind =
      tracked ? move_tracked_window(ack, acked, rtt, context) : move_reno_window(ack, acked, context);
  use_.on_acknowledged(acked);

  restart_timer(context.now);
  if (kind == cc::AckKind::partial) resend_first_segment();  // RFC 6582 §3.2, step 3
  if (tracked && una_ == max_) detach_flight(context);
}

// What an ACK of new data means. It ends a recovery that it completes.
cc::AckKind Sender::judge_advance(const Acknowledgment& ack) {
  const cc::AckKind kind = recovery_.on_advance(una_);
  return kind == cc::AckKind::advance ? growth(ack) : kind;
}

cc::AckKind Sender::move_reno_window(const Acknowledgment& ack, Bytes acked, SenderContext& context) {
  const cc::AckKind kind = judge_advance(ack);
  // With no scoreboard, the others have had only a window probe acknowledged.
  if (control_.is_reno()) control_.on_reno_ack({.kind = kind, .acked = acked}, settings_->avoidance);
  if (ack.ece) [[unlikely]]
    on_ecn_echo(acked, context);
  return kind;
}

// For CUBIC and BBR, which want a round trip and a delivery rate from every ACK.
[[gnu::noinline]] cc::AckKind Sender::move_tracked_window(const Acknowledgment& ack, Bytes acked,
                                                          std::optional<Duration> rtt, SenderContext& context) {
  const bool was_repairing = repairing();
  const cc::AckKind kind = judge_advance(ack);
  if (kind == cc::AckKind::partial) {
    flight_->presumed.on_partial_ack(acked, smss());
    report_first_segment_lost(context.now);
  } else {
    flight_->presumed = {};
  }
  if (was_repairing && !repairing()) control_.on_recovery_end(false);
  if (ack.ece && kind != cc::AckKind::full) on_ecn_echo(acked, context);
  control_.on_ack({.kind = kind, .acked = acked, .flight_size = flight_size()}, {context.now, delay_.smoothed(), rtt},
                  pipe(), settings_->avoidance);
  return kind;
}

void Sender::report_first_segment_lost(Instant now) {
  if (flight_->board.empty()) return;
  Transmission first = flight_->board.first();
  const Bytes rest = cc::excess(first.size(), smss());
  first.end = first.end - rest;
  first.record = first.record.without_last(rest);
  control_.on_lost(first, now);
}

}  // namespace headway::tcp
