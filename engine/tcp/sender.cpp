// The sender's inputs: writes, ACKs and its timer.
#include "engine/tcp/sender.hpp"

#include <algorithm>

#include "engine/tcp/segment.hpp"

namespace headway::tcp {

using namespace std::chrono_literals;

Sender::Sender(const Settings& settings, wire::Seq first, Bytes smss)
    : una_(first),
      nxt_(first),
      max_(first),
      window_(cc::open_window(smss, smss)),
      opening_(first),
      round_trip_(settings.initial_rto),
      queue_(first),
      settings_(&settings) {}

void Sender::open(const Acknowledgment& ack, unsigned syn_retransmissions, bool syn_timed_out) {
  const Bytes cwnd = std::min(cc::window_after_handshake(settings_->initial_window, window_.smss, syn_retransmissions),
                              cc::restart_window(settings_->initial_window, window_.smss, opening_.lowers_restart()));
  window_ = cc::open_window(cwnd, window_.smss, settings_->abc_limit.value_or(1));
  if (syn_timed_out) round_trip_ = RoundTrip{std::max<Duration>(settings_->initial_rto, 3s)};  // RFC 6298 §5.7
  wl1_ = ack.seq;
  wnd_ = max_wnd_ = ack.window;
}

bool Sender::write(std::span<const Slice> slices, SenderContext& context) {
  return !fin_queued_ && queue_.append(slices, context.pieces);
}

// One segment more than the next run can take, so that the run never ends in a short segment for want of data.
bool Sender::writable() const {
  constexpr std::uint32_t most_pieces = 2048;  // of the worker's pool, however small the writes
  return unsent() < std::min(window_.cwnd, longest_run) + window_.smss && queue_.pieces() < most_pieces;
}

// RFC 5961 §5.2.
bool Sender::acceptable(wire::Seq ack) const {
  const wire::Seq oldest = una_ - max_wnd_;
  return ack - oldest <= max_ - oldest + Bytes{probe_outstanding_ ? 1U : 0U};
}

void Sender::on_ack(const Acknowledgment& ack, SenderContext& context) {
  if (ack.ack < una_) return;
  const bool advanced = ack.ack != una_;
  if (advanced) {
    on_advance(ack, context);
  } else if (is_duplicate(ack)) {
    on_duplicate(context);
  }
  update_peer_window(ack, advanced);
}

// RFC 5681 §2, given that the ACK is for SND.UNA. Answers to probes of a closed window say nothing about loss.
bool Sender::is_duplicate(const Acknowledgment& ack) const {
  return max_ != una_ && ack.bare && ack.window == wnd_ && wnd_ != Bytes{};
}

void Sender::on_duplicate(SenderContext& context) {
  opening_.on_ack(una_);
  const std::optional<cc::AckKind> kind = recovery_.on_duplicate(max_);
  if (!kind) return;
  cc::on_ack(window_, {.kind = *kind, .flight_size = flight_size(), .limited_transmit = recovery_.limited_transmit()},
             settings_->avoidance);
  if (kind == cc::AckKind::third_duplicate) {
    context.events.add(Event::fast_retransmits);
    resend_first_segment();
  }
}

void Sender::on_advance(const Acknowledgment& ack, SenderContext& context) {
  const Bytes acked = data_between(una_, ack.ack);
  una_ = ack.ack;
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
  round_trip_.on_ack(una_, ack.echo_age, context.now, settings_->min_rto);

  cc::AckKind kind = recovery_.on_advance(una_);
  if (kind == cc::AckKind::advance && !use_.may_grow(window_.cwnd)) kind = cc::AckKind::advance_unused;
  cc::on_ack(window_, {.kind = kind, .acked = acked}, settings_->avoidance);
  use_.on_acknowledged(acked);

  deadline_ = nxt_ == una_ ? never : context.now + round_trip_.rto();  // RFC 6298 §5.2 and §5.3
  if (kind == cc::AckKind::partial) resend_first_segment();            // RFC 6582 §3.2, step 3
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
  nxt_ = una_;
  deadline_ = never;
  probes_ = 0;
  resend_first_ = false;
  persist_expired_ = false;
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
  deadline_ = never;
  if (unanswered_for_too_long()) return Expiry::give_up;
  ++unanswered_;
  if (persisting()) {
    persist_expired_ = true;
    return Expiry::probe;
  }
  // RFC 5681 §3.1 and RFC 6298 §5.4 to §5.6. All that is outstanding goes again, as slow start allows.
  context.events.add(Event::timeouts);
  cc::on_timeout(window_, flight_size(), recovery_.on_timeout(max_));
  round_trip_.back_off();
  nxt_ = una_;
  resend_first_segment();
  return Expiry::retransmit;
}

}  // namespace headway::tcp
