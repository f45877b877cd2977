// The sender's inputs that do not depend on how it finds loss: writes, the peer's window, ECN and the timers.
#include "engine/tcp/sender.hpp"

#include <algorithm>
#include <utility>

#include "engine/tcp/segment.hpp"

namespace headway::tcp {

using namespace std::chrono_literals;

Sender::Sender(const Settings& settings, wire::Seq first, Bytes smss, Extensions extensions)
    : una_(first),
      nxt_(first),
      max_(first),
      control_(smss),
      opening_(first),
      round_trip_(settings.initial_rto),
      queue_(first),
      settings_(&settings),
      extensions_{.sack = extensions.sack, .ecn = extensions.ecn && settings.ecn} {}

void Sender::open(const Acknowledgment& ack, const Opening& opening, SenderContext& context) {
  const Bytes cwnd = std::min(
      cc::window_after_handshake(settings_->initial_window, smss(), opening.syn_retransmissions), restart_window());
  control_.open(*settings_, cwnd, {.srtt = opening.rtt, .seed = una_.value(), .selective_acks = sack()},
                context.pools.algorithms, context.now);
  if (opening.syn_timed_out) round_trip_ = RoundTrip{std::max<Duration>(settings_->initial_rto, 3s)};  // RFC 6298 §5.7
  if (opening.rtt) delay_.on_handshake(*opening.rtt);
  timed_since_tail_probe_ = delay_.known();
  wl1_ = ack.seq;
  wnd_ = max_wnd_ = ack.window;
}

void Sender::discard(SenderContext& context) {
  queue_.release(queue_.end(), context.pieces);
  control_.discard(context.pools.algorithms);
  if (flight_ != nullptr) detach_flight(context);
}

void Sender::detach_flight(SenderContext& context) {
  context.pools.flights.destroy(std::exchange(flight_, nullptr));
  alarm_ = never;
}

bool Sender::write(std::span<const Slice> slices, SenderContext& context) {
  note_if_starved();
  return !fin_queued_ && queue_.append(slices, context.pieces);
}

// One segment more than the next run can take, so that the run never ends in a short segment for want of data. The
// application is asked before each run, so the queue is empty only when it truly has nothing.
bool Sender::writable() const {
  return unsent() < std::min(window().cwnd, longest_run) + smss() && queue_.pieces() < most_pieces;
}

// Delivery rates measured from now on may show the application's speed, and not the path's.
void Sender::note_if_starved() {
  if (bbr() == nullptr || unsent() != Bytes{}) return;
  if (flight_ == nullptr || flight_->board.lost() == Bytes{}) control_.on_nothing_to_send(pipe());
}

Phase Sender::phase() const {
  if (recovery_.repairing()) return recovery_.in_fast_recovery() ? Phase::recovery : Phase::timeout;
  if (flight_ != nullptr && repairing_by_sack()) return flight_->phase;
  return reduction_.cause() == Reduction::Cause::mark ? Phase::reduced : Phase::open;
}

Bytes Sender::pipe() const {
  if (flight_ == nullptr) return data_between(una_, nxt_);
  const Scoreboard& board = flight_->board;
  const bool fin = nxt_ > queue_.end() && !board.empty() && board.last().end == nxt_ && !board.last().lost;
  return cc::excess(board.in_flight(), flight_->presumed.size() + Bytes{fin ? 1U : 0U});
}

// RFC 5961 §5.2.
bool Sender::acceptable(wire::Seq ack) const {
  const wire::Seq oldest = una_ - max_wnd_;
  return ack - oldest <= max_ - oldest + Bytes{probe_outstanding_ ? 1U : 0U};
}

void Sender::on_ack(const Acknowledgment& ack, SenderContext& context) {
  if (ack.ack < una_) return;
  const bool advanced = ack.ack != una_;
  if (ack.ece) [[unlikely]]
    opening_.on_mark(context.events);
  if (sack()) {
    on_selective_ack(ack, context);
  } else if (advanced) {
    on_advance(ack, context);
  } else if (is_duplicate(ack)) {
    on_duplicate(ack, context);
  }
  update_peer_window(ack, advanced);
}

// Moves SND.UNA, and returns how much data that acknowledges.
Bytes Sender::advance(wire::Seq ack, SenderContext& context) {
  const Bytes acked = data_between(una_, ack);
  una_ = ack;
  nxt_ = std::max(nxt_, una_);
  if (una_ > max_) {
    max_ = una_;
    probe_outstanding_ = false;
  }
  bytes_acked_ += acked.count();
  unanswered_ = 0;
  probes_ = 0;
  resend_first_ = false;
  persist_expired_ = false;
  queue_.release(una_, context.pieces);
  opening_.on_ack(una_);
  reduction_.on_advance(una_);
  return acked;
}

// It must come before RoundTrip is given the same sample, which ends the back-off. A FIN may count as a byte.
void Sender::sample_path_delay(Duration rtt, Bytes delivered, Instant now) {
  const bool lone = delivered <= smss() + Bytes{1} && una_ == max_;
  delay_.on_sample(rtt, lone || round_trip_.backoff() > 0, now);
}

// RFC 6298 §5.2 and §5.3.
void Sender::restart_timer(Instant now) {
  deadline_ = nxt_ == una_ ? never : now + retransmission_timeout();
}

// RTO takes one sample a round trip, so it lags behind a queue that is filling. With SACK, a closer estimate is at
// hand.
Duration Sender::retransmission_timeout() const {
  const Duration rto = round_trip_.rto();
  return sack() && round_trip_.srtt() ? std::max(rto, delay_.smoothed() * 3 / 2) : rto;
}

// For an ACK of new data outside fast recovery. RFC 3168 §6.1.2: one with ECE adds nothing to the window.
cc::AckKind Sender::growth(const Acknowledgment& ack) const {
  return !ack.ece && use_.may_grow(window().cwnd) ? cc::AckKind::advance : cc::AckKind::advance_unused;
}

// RFC 3168 §6.1.2, for an ACK with ECE that has acknowledged `acked`.
[[gnu::noinline]] void Sender::on_ecn_echo(Bytes acked, SenderContext& context) {
  if (flight_ != nullptr) flight_->log.close();  // needless or not, a repair has met congestion
  if (reduction_.cause() != Reduction::Cause::none || repairing()) return;
  context.events.add(Event::ecn_reductions);
  if (window().cwnd <= smss()) pacing_.hold(round_trip_.rto(), context.now);
  reduce(cc::Congestion::ecn, flight_size() + acked, context.now);
}

// Reno is held to FlightSize (RFC 5681 §4.3). At the end of a response that says little about the path, so CUBIC takes
// the fullest flight of the round trip (RFC 9438 §4.6).
Bytes Sender::reduction_base(Bytes flight) const {
  return control_.is_reno() ? flight : std::max(flight, use_.peak());
}

[[gnu::noinline]] void Sender::reduce(cc::Congestion signal, Bytes flight, Instant now) {
  control_.on_congestion(signal, reduction_base(flight), pipe(), now);
  note_reduction(signal == cc::Congestion::ecn ? Reduction::Cause::mark : Reduction::Cause::loss);
}

void Sender::note_reduction(Reduction::Cause cause) {
  reduction_.begin(cause, max_);
  if (flight_ != nullptr) flight_->reduced_order = flight_->board.next_order();
}

// RFC 9293 §3.10.7.4, fifth step. SND.WL2 is never above SND.UNA, so its test always holds and it is not kept. The
// window counts from SND.UNA, so it is also taken from any ACK that moves that: else the right edge would move with it.
void Sender::update_peer_window(const Acknowledgment& ack, bool advanced) {
  if (!advanced && ack.seq < wl1_) return;
  const bool was_closed = wnd_ == Bytes{};
  const bool closed = ack.window == Bytes{};
  wl1_ = ack.seq;
  wnd_ = ack.window;
  max_wnd_ = std::max(max_wnd_, wnd_);
  if (!closed && !was_closed) return;

  unanswered_ = 0;  // RFC 9293 §3.8.6.1: a peer that answers probes may keep its window closed for ever
  if (closed == was_closed) return;
  // What is in flight lies beyond a window that has shrunk to nothing. It is not lost to congestion; it goes again
  // when there is room (RFC 9293 §3.8.6).
  rewind();
  probes_ = 0;
  resend_first_ = false;
  persist_expired_ = false;
}

// RFC 5681 §3.1, RFC 1191 §6.4.
void Sender::on_smaller_segments(Bytes smss, SenderContext& /*context*/) {
  if (smss >= this->smss()) return;
  control_.on_segment_size(smss);
  if (flight_ != nullptr) flight_->resized_at = max_;
  rewind();
  // BBR's window after a timeout includes what was still in flight, and now nothing is.
  if (timeouts_in_a_row() > 0 && phase() == Phase::timeout)
    control_.on_timeout(cc::Timeout::repeated, flight_size(), pipe());
}

void Sender::on_larger_segments(Bytes smss) {
  if (smss > this->smss()) control_.on_segment_size(smss);
}

// Forgets what has been sent and SACKed. It all goes again, in order, and the timer starts when the first does.
[[gnu::noinline]] void Sender::rewind() {
  nxt_ = una_;
  deadline_ = never;
  if (flight_ == nullptr || max_ == una_) return;
  flight_->board.clear();
  flight_->presumed = {};
  flight_->probe.reset();
  flight_->log.close();
  flight_->forward_rto.cancel();
  tail_probe_due_ = false;
  alarm_ = never;
}

// The timer starts again when the segment leaves, so that it is not resent twice within an RTO (RFC 6298 §5).
void Sender::resend_first_segment() {
  if (wnd_ == Bytes{}) return;
  resend_first_ = true;
  deadline_ = never;
}

// R2 of RFC 9293 §3.8.3. The last waits before this holds are all max_rto, so it takes well over 100 seconds.
bool Sender::unanswered_for_too_long() const {
  constexpr unsigned fewest_tries = 6;
  const Duration shortest = std::min(settings_->min_rto, settings_->initial_rto);
  return unanswered_ >= fewest_tries && backed_off(shortest, unanswered_ - 1U) == max_rto;
}

Sender::Expiry Sender::on_deadline(SenderContext& context) {
  if (pacing_.deadline() <= context.now) pacing_.stop_waiting();
  if (alarm_ <= context.now) on_alarm(context);
  return deadline_ <= context.now ? on_timeout(context) : Expiry::other;
}

Sender::Expiry Sender::on_timeout(SenderContext& context) {
  deadline_ = never;
  if (unanswered_for_too_long()) return Expiry::give_up;
  ++unanswered_;
  if (persisting()) {
    persist_expired_ = true;
    return Expiry::probe;
  }
  // RFC 5681 §3.1 and RFC 6298 §5.4 to §5.6. What is outstanding goes again, as slow start allows.
  context.events.add(Event::timeouts);
  note_if_starved();
  if (sack()) {
    if (reneged()) context.events.add(Event::sack_reneging);
    time_out_with_sack(context.now);
  } else {
    if (flight_ != nullptr) mark_all_lost(context.now);
    rewind();
    control_.on_timeout(recovery_.on_timeout(max_), reduction_base(flight_size()), pipe());
  }
  note_reduction(Reduction::Cause::loss);
  round_trip_.back_off();
  resend_first_segment();
  return Expiry::retransmit;
}

}  // namespace headway::tcp
