// The sender's output: what the two windows and the pacer let go, and the record of what went.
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

// Flattened: it runs twice in each turn, and its parts share most of their arithmetic.
[[gnu::flatten]] Run Sender::next_run(SenderContext& context) {
  pacing_.stop_waiting();
  if (resend_first_) return first_segment();
  if (flight_ != nullptr) {
    if (tail_probe_due_) return tail_probe();
    if (!flight_->board.has_room()) {
      context.events.add(Event::scoreboard_waits);
      return {};
    }
    if (flight_->board.lost() != Bytes{} && !flight_->forward_rto.testing()) return paced(next_repair(), context.now);
  }
  if (unsent() == Bytes{} && !fin_unsent()) return {};
  if (wnd_ == Bytes{}) return persist_expired_ ? window_probe() : Run{};
  restart_if_idle(context);
  return paced(next_in_order(), context.now);
}

// As much of the run as the pacer lets go now.
Run Sender::paced(Run run, Instant now) {
  if (run.size == Bytes{}) return run;
  if (!pacing_.admit(now)) return {};
  if (run.size <= smss()) return run;
  const cc::Pace allowed = pace();
  if (allowed.rate == cc::Rate::unlimited()) return run;
  const Bytes quantum = Pacing::quantum(allowed, smss());
  return run.size <= quantum ? run : Run{.seq = run.seq, .size = quantum};
}

// RFC 5681 §2: nothing goes past SND.UNA + cwnd, but for limited transmit. With SACK, what has left the network makes
// room by itself (RFC 9937 §6.2).
Bytes Sender::congestion_room() const {
  const Bytes initial = nxt_ == max_ ? opening_.initial_segments() * smss() : Bytes{};
  if (limits_pipe()) {
    const Bytes room = cc::excess(window().cwnd, std::max(pipe(), initial));
    return flight_ != nullptr ? std::min(room, flight_->forward_rto.allowance(max_, smss())) : room;
  }
  const Bytes allowance = nxt_ == max_ ? recovery_.limited_transmit_allowance() * smss() : Bytes{};
  return cc::excess(window().cwnd + allowance, std::max(nxt_ - una_, initial));
}

// What it will be when the next run is made, which may follow a restart.
Bytes Sender::congestion_room_at(Instant now) const {
  return restart_is_due(now) ? std::min(congestion_room(), restart_window()) : congestion_room();
}

// Filled to this, the queue gives next_run() and pause() the same answers as an endless one. The pacer is left out: it
// only spreads what cwnd allows, and pause() must see that much waiting to know that cwnd is the limit.
[[gnu::flatten]] Bytes Sender::room(Instant now) const {
  if (queue_.pieces() >= most_pieces) return {};
  return cc::excess(std::min(std::min(congestion_room_at(now), receiver_room()), longest_run) + smss(), unsent());
}

[[gnu::flatten]] Outlook Sender::outlook(Instant now) const {
  return {.smss = smss(),
          .cwnd = window().cwnd,
          .unsent = unsent(),
          .congestion_room = congestion_room_at(now),
          .receiver_room = receiver_room(),
          .idle = queued() == Bytes{} && silent_for_an_rto(now)};
}

Bytes Sender::longest() const {
  return std::max(std::min(longest_run, most_segments_in_run * smss()), smss());
}

// A segment that has never been sent, and that the peer has room for.
bool Sender::can_send_new_data() const {
  const Bytes size = std::min(unsent(), smss());
  return nxt_ == max_ && size != Bytes{} && size <= receiver_room();
}

Run Sender::first_segment() const {
  const Bytes size = std::min({flight_size(), smss(), wnd_});
  return {.seq = una_, .size = size, .fin = max_ > queue_.end() && una_ + size == queue_.end()};
}

// RFC 9293 §3.8.6.1: one byte, or the FIN if that is all that is left.
Run Sender::window_probe() const {
  const Bytes size = std::min(unsent(), Bytes{1});
  return {.seq = una_, .size = size, .fin = size == Bytes{}};
}

// RFC 8985 §7.3: a segment of new data, or else the last one sent.
[[gnu::noinline]] Run Sender::tail_probe() const {
  if (can_send_new_data()) return {.seq = nxt_, .size = std::min(unsent(), smss())};
  const Transmission& last = flight_->board.last();
  if (data_between(una_, last.end) > wnd_) return {};
  const Bytes data = data_between(last.start, last.end);
  const Bytes before = (segments_in(data, smss()) - 1) * smss();
  return {.seq = last.start + before, .size = data - before, .fin = last.end > queue_.end()};
}

// Whole segments of what is lost, or the rest of it. A window that has shrunk may leave room for less than the first.
[[gnu::noinline]] Run Sender::next_repair() const {
  const Transmission& lost = *flight_->board.next_lost();
  const Bytes data = data_between(lost.start, lost.end);
  const Bytes offered = cc::excess(wnd_, lost.start - una_);
  Bytes size = std::min(std::min(data, offered), std::min(congestion_room(), longest()));
  const bool all_that_fits = lost.start == una_ && size == offered && size < smss();
  if (size < data && !all_that_fits) size -= size % smss();
  return {.seq = lost.start, .size = size, .fin = size == data && lost.end > queue_.end()};
}

Run Sender::next_in_order() const {
  const Bytes waiting = unsent();
  const Bytes offered = receiver_room();
  if (offered == Bytes{}) return {};
  Bytes size = std::min(std::min(waiting, offered), std::min(congestion_room(), longest()));

  // RFC 9293 §3.8.6.2.1. A short segment ends the data, or fills a window that will not get much better: half of the
  // largest ever offered, or whatever there is when the persist timer expires.
  if (size < waiting) {
    const bool worthwhile = size < smss() && size == offered && (2 * size >= max_wnd_ || persist_expired_);
    if (!worthwhile) size -= size % smss();
  }
  return {.seq = nxt_, .size = size, .fin = fin_unsent() && size == waiting && size < offered};
}

// RFC 5681 §4.1. The clock is our own last data, since the request that ends the silence is itself a segment received.
// BBR keeps its window, and paces the restart.
bool Sender::restart_is_due(Instant now) const {
  return silent_for_an_rto(now) && settings_->restart_after_idle && !repairing() && bbr() == nullptr;
}

Bytes Sender::restart_window() const {
  return cc::restart_window(settings_->initial_window, smss(), opening_.lowers_restart());
}

void Sender::restart_if_idle(SenderContext& context) {
  if (!restart_is_due(context.now) || unsent() == Bytes{}) return;
  last_data_sent_ = never;
  context.events.add(Event::restarts_after_idle);
  control_.on_restart(restart_window());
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
  const std::uint32_t segments = segments_in(run.size, smss());
  if (settings_->pacing) pacing_.on_sent(run.size, segments, pace().rate, context.now);
  if (ecn_capable(run)) reduction_.on_announced();
  if (sack() || !control_.is_reno()) record(run, context);
  account(run, segments, context);

  const bool is_new = run.end() > max_;
  nxt_ = std::max(nxt_, run.end());
  if (run.seq == una_ || tail_probe_due_) restart_timer(context.now);  // RFC 6298 §5.1 and §5.6, RFC 8985 §7.3
  resend_first_ = false;
  if (is_new) {
    max_ = nxt_;
    probe_outstanding_ = false;
  }
  if (run.size != Bytes{}) last_data_sent_ = context.now;
  use_.on_sent(nxt_ - una_, false);
  if (sack() && is_new) schedule_tail_probe(context.now);
  tail_probe_due_ = false;
}

// RFC 8985 §6.1, RFC 9937 §6.3.
[[gnu::flatten, gnu::noinline]] void Sender::record(const Run& run, SenderContext& context) {
  if (flight_ == nullptr) flight_ = context.pools.flights.create(context.pools.records, una_, delay_.smoothed());
  if (una_ == max_) control_.on_flight_start(context.now);
  Flight& flight = *flight_;
  const bool again = run.seq < max_;
  flight.board.on_sent({.start = run.seq,
                        .end = run.end(),
                        .sent_at = context.now,
                        .retransmitted = again,
                        .record = control_.on_send(run.end() - run.seq, pipe(), context.now)});
  flight.prr.on_sent(run.size);
  if (tail_probe_due_) {
    context.events.add(Event::tail_probes);
    flight.probe.on_sent(run.end(), again);
    timed_since_tail_probe_ = false;
  } else if (again) {
    // A D-SACK is taken to be for data alone, so none can acquit a bare FIN.
    flight.log.on_retransmission(run.seq, run.seq + std::max(run.size, Bytes{1}), context.now);
  }
}

void Sender::account(const Run& run, std::uint32_t segments, SenderContext& context) {
  const Bytes smss = this->smss();
  if (run.size != Bytes{}) context.events.add(Event::data_segments_sent, segments);
  context.events.add(Event::data_bytes_sent, run.size.count());

  if (run.seq < max_) {
    const Bytes repeated = std::min(run.size, max_ - run.seq);
    retransmissions_ += segments_in(repeated, smss);
    context.events.add(Event::retransmissions, segments_in(repeated, smss));
    if (!sack()) round_trip_.on_retransmission();
    if (repairing()) opening_.on_retransmission(run.seq, repeated, smss, context.events);
    return;
  }
  if (run.size != Bytes{} && !sack())
    round_trip_.on_first_transmission(run.seq + std::min(run.size, smss), context.now);
  opening_.on_first_transmission(run.size, segments, context.events);

  const Bytes beyond_cwnd = cc::excess(run.seq + run.size - una_, window().cwnd);
  if (beyond_cwnd != Bytes{} && run.size != Bytes{} && !limits_pipe()) {
    // Whole segments: one that cwnd had only part of the room for would not have gone.
    const std::uint32_t extra = std::min(segments_in(beyond_cwnd, smss), segments);
    recovery_.on_limited_transmit(run.size - (segments - extra) * smss);
    context.events.add(Event::limited_transmits, extra);
  }
}

[[gnu::flatten]] void Sender::pause(Instant now) {
  const Bytes waiting = unsent();
  if (waiting == Bytes{} && !fin_unsent()) return;
  const Bytes room = congestion_room();
  // The pacer's rate comes from cwnd, so to wait for it with enough data to fill cwnd is to be limited by cwnd.
  const bool limited = room < std::min(waiting, smss()) || (pacing_.waiting() && (room <= waiting || !writable()));
  if (limited && room <= receiver_room()) use_.on_sent(nxt_ - una_, true);

  // With nothing in flight, no ACK is coming that would open the window.
  if (!persisting() || deadline_ != never || pacing_.waiting()) return;
  const Duration rto = round_trip_.rto();
  deadline_ = now + (wnd_ == Bytes{} ? backed_off(rto, probes_) : std::clamp<Duration>(rto, 100ms, 1s));
}

// The highest number sent, unless the peer has shrunk its window below that and would drop the segment.
wire::Seq Sender::bare_seq() const {
  return std::min(max_, una_ + wnd_);
}

}  // namespace headway::tcp
