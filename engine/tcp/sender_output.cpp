// The sender's output: what the two windows let go, and the record of what went.
#include <algorithm>

#include "engine/tcp/segment.hpp"
#include "engine/tcp/sender.hpp"

namespace headway::tcp {
namespace {

using namespace std::chrono_literals;

std::uint32_t segments_in(Bytes size, Bytes smss) {
  return size <= smss ? 1 : (size + smss - Bytes{1}) / smss;
}

}  // namespace

Run Sender::next_run(SenderContext& context) {
  if (resend_first_) return first_segment();
  if (unsent() == Bytes{} && !fin_unsent()) return {};
  if (wnd_ == Bytes{}) return persist_expired_ ? window_probe() : Run{};
  restart_if_idle(context);
  return next_in_order();
}

// RFC 5681 §2: nothing goes past SND.UNA + cwnd, but for limited transmit.
Bytes Sender::congestion_room() const {
  if (nxt_ != max_) return cc::excess(window_.cwnd, nxt_ - una_);  // what follows is for new data only
  const Bytes allowance = recovery_.limited_transmit_allowance() * window_.smss;
  const Bytes used = std::max(nxt_ - una_, opening_.initial_segments() * window_.smss);
  return cc::excess(window_.cwnd + allowance, used);
}

Run Sender::first_segment() const {
  const Bytes size = std::min({flight_size(), window_.smss, wnd_});
  return {.seq = una_, .size = size, .fin = max_ > queue_.end() && una_ + size == queue_.end()};
}

// RFC 9293 §3.8.6.1: one byte, or the FIN if that is all that is left.
Run Sender::window_probe() const {
  const Bytes size = std::min(unsent(), Bytes{1});
  return {.seq = una_, .size = size, .fin = size == Bytes{}};
}

Run Sender::next_in_order() const {
  const Bytes smss = window_.smss;
  const Bytes waiting = unsent();
  const Bytes offered = receiver_room();
  const Bytes longest = std::max(std::min(longest_run, most_segments_in_run * smss), smss);
  Bytes size = std::min(std::min(waiting, offered), std::min(congestion_room(), longest));

  // RFC 9293 §3.8.6.2.1. A short segment ends the data, or fills a window that will not get much better: half of the
  // largest ever offered, or whatever there is when the persist timer expires.
  if (size < waiting) {
    const bool worthwhile = size < smss && size == offered && (2 * size >= max_wnd_ || persist_expired_);
    if (!worthwhile) size -= size % smss;
  }
  return {.seq = nxt_, .size = size, .fin = fin_unsent() && size == waiting && size < offered};
}

// RFC 5681 §4.1. The clock is our own last data, since the request that ends the silence is itself a segment received.
void Sender::restart_if_idle(SenderContext& context) {
  if (last_data_sent_ == never || context.now - last_data_sent_ <= round_trip_.rto()) return;
  if (!settings_->restart_after_idle || recovery_.repairing() || unsent() == Bytes{}) return;
  last_data_sent_ = never;
  context.events.add(Event::restarts_after_idle);
  cc::on_restart(window_, cc::restart_window(settings_->initial_window, window_.smss, opening_.lowers_restart()));
  opening_.on_restart(max_);
}

void Sender::on_sent(const Run& run, SenderContext& context) {
  persist_expired_ = false;
  if (wnd_ == Bytes{}) {
    // A probe is expected to be refused, so it is not in flight.
    context.events.add(Event::window_probes);
    probe_outstanding_ = probe_outstanding_ || run.end() > max_;
    if (backed_off(round_trip_.rto(), probes_) < max_rto) ++probes_;
    return;
  }
  account(run, context);
  if (resend_first_ || persisting()) deadline_ = context.now + round_trip_.rto();  // RFC 6298 §5.1 and §5.6
  resend_first_ = false;
  nxt_ = std::max(nxt_, run.end());
  if (nxt_ > max_) {
    max_ = nxt_;
    probe_outstanding_ = false;
  }
  if (run.size != Bytes{}) last_data_sent_ = context.now;
  use_.on_sent(nxt_ - una_, false);
}

void Sender::account(const Run& run, SenderContext& context) {
  const Bytes smss = window_.smss;
  const std::uint32_t segments = segments_in(run.size, smss);
  if (run.size != Bytes{}) context.events.add(Event::data_segments_sent, segments);
  context.events.add(Event::data_bytes_sent, run.size.count());

  if (run.seq < max_) {
    const Bytes repeated = std::min(run.size, max_ - run.seq);
    retransmissions_ += segments_in(repeated, smss);
    context.events.add(Event::retransmissions, segments_in(repeated, smss));
    round_trip_.on_retransmission();
    if (recovery_.repairing()) opening_.on_retransmission(run.seq, repeated, smss, context.events);
    return;
  }
  if (run.size != Bytes{}) round_trip_.on_first_transmission(run.seq + std::min(run.size, smss), context.now);
  opening_.on_first_transmission(run.size, segments, context.events);

  const Bytes beyond_cwnd = cc::excess(run.seq + run.size - una_, window_.cwnd);
  if (beyond_cwnd != Bytes{} && run.size != Bytes{}) {
    // Whole segments: one that cwnd had only part of the room for would not have gone.
    const std::uint32_t extra = std::min(segments_in(beyond_cwnd, smss), segments);
    recovery_.on_limited_transmit(run.size - (segments - extra) * smss);
    context.events.add(Event::limited_transmits, extra);
  }
}

void Sender::pause(Instant now) {
  const Bytes waiting = unsent();
  if (waiting == Bytes{} && !fin_unsent()) return;
  const Bytes room = congestion_room();
  if (room < std::min(waiting, window_.smss) && room <= receiver_room()) use_.on_sent(nxt_ - una_, true);

  // With nothing in flight, no ACK is coming that would open the window.
  if (!persisting() || deadline_ != never) return;
  const Duration rto = round_trip_.rto();
  deadline_ = now + (wnd_ == Bytes{} ? backed_off(rto, probes_) : std::clamp<Duration>(rto, 100ms, 1s));
}

// The highest number sent, unless the peer has shrunk its window below that and would drop the segment.
wire::Seq Sender::bare_seq() const {
  return std::min(max_, una_ + wnd_);
}

}  // namespace headway::tcp
