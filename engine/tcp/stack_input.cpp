// A segment's way through a connection, in the steps of RFC 9293 §3.10.7.4.
#include "engine/tcp/stack.hpp"

namespace headway::tcp {
namespace {

using wire::TcpFlags;

// How long a peer that has all our data may take to send its own FIN.
constexpr Duration fin_wait_2_limit = std::chrono::seconds{60};

// Fewer segments have too few misses to overlap, and one alone would only be delayed.
constexpr std::size_t worth_a_preview = 4;

}  // namespace

// Nearly every SYN is, and a flood of them then touches no index.
bool Stack::is_surely_new(const Arrival& arrival) const {
  return arrival.header.has(TcpFlags::syn) && connections_.lacks(arrival.hash) && half_open_.lacks(arrival.hash) &&
         time_wait_.entries().lacks(arrival.hash);
}

bool Stack::claims(const Arrival& arrival) const {
  if (listens_for(arrival.flow)) return true;
  const auto in = [&](const auto& table) { return table.find(arrival.flow, arrival.hash) != nullptr; };
  return !is_surely_new(arrival) && (in(connections_) || in(half_open_) || in(time_wait_.entries()));
}

void Stack::prefetch_slot(const Arrival& arrival) const {
  if (arrival.header.has(TcpFlags::syn)) return;
  connections_.prefetch_slot(arrival.hash);
  if (arrival.header.has(TcpFlags::fin)) time_wait_.entries().prefetch_slot(arrival.hash);
}

// Says whether the segment seems to be for a connection.
bool Stack::prefetch_connection(const Arrival& arrival) const {
  if (!arrival.header.has(TcpFlags::syn)) return connections_.prefetch_entry(arrival.hash);
  if (is_surely_new(arrival)) return false;
  connections_.prefetch_slot(arrival.hash);
  half_open_.prefetch_slot(arrival.hash);
  time_wait_.entries().prefetch_slot(arrival.hash);
  return false;
}

[[gnu::flatten]] void Stack::receive(std::span<const Arrival> arrivals, Instant now) {
  context_.now = now;
  events_.add(Event::segments_received, arrivals.size());
  for (const Arrival& arrival : arrivals) prefetch_slot(arrival);

  // A stranger's data is not previewed, so a forged segment costs the application nothing.
  std::size_t inputs = 0;
  for (const Arrival& arrival : arrivals) {
    const bool known = prefetch_connection(arrival);
    if (known && !arrival.payload.empty() && inputs < previewed_.size()) previewed_[inputs++] = arrival.payload;
  }
  if (inputs >= worth_a_preview) applications_[0]->preview(std::span{previewed_}.first(inputs));

  for (const Arrival& arrival : arrivals) dispatch(arrival);
}

void Stack::dispatch(const Arrival& arrival) {
  if (is_surely_new(arrival)) return on_stranger(arrival);
  Connection* c = connections_.find(arrival.flow, arrival.hash);
  if (c != nullptr && !c->finished()) {
    on_segment(*c, arrival);
    if (c->finished()) release(*c);
    return;
  }
  if (c != nullptr) release(*c);  // aborted, and not yet released
  on_unconnected(arrival);
}

[[gnu::noinline]] void Stack::on_unconnected(const Arrival& arrival) {
  if (HalfOpen* entry = half_open_.find(arrival.flow, arrival.hash)) return on_half_open(*entry, arrival);
  if (TimeWait* entry = time_wait_.entries().find(arrival.flow, arrival.hash)) return on_time_wait(*entry, arrival);
  on_stranger(arrival);
}

void Stack::on_segment(Connection& c, const Arrival& arrival) {
  if (screen(c, arrival) && on_ack(c, arrival) && !c.finished()) take_in(c, arrival);
}

// What is left to do for a segment whose ACK has been dealt with.
void Stack::take_in(Connection& c, const Arrival& arrival) {
  const wire::TcpHeader& header = arrival.header;
  // RFC 7323 §4.3. Only now, so that a segment which fails any check cannot set the bar for later ones.
  if (header.timestamps && header.seq <= c.receiver.last_ack_sent())
    c.timestamps.record(header.timestamps->value, now());

  // The urgent pointer is ignored, and urgent data stays in line. Nothing can follow the peer's FIN.
  const Text text{.seq = header.seq, .bytes = arrival.payload, .fin = header.has(TcpFlags::fin)};
  if (c.sender.ecn()) {
    const bool marked = arrival.ecn == wire::Ecn::ce && !text.bytes.empty();
    if (marked) events_.add(Event::ecn_marks_received);
    c.receiver.on_ecn(header.has(TcpFlags::cwr), marked);
  }
  if (text.length() != Bytes{} && !c.peer_has_closed()) on_text(c, text);
  make_ready(c);
}

// The first four steps, with PAWS (RFC 7323 §5.3) and the checks of RFC 5961. False if the segment goes no further.
bool Stack::screen(Connection& c, const Arrival& arrival) {
  const wire::TcpHeader& header = arrival.header;
  if (header.has(TcpFlags::rst)) {
    on_reset(c, header);
  } else if (header.has(TcpFlags::syn)) {
    reject(c, arrival, Drop::unexpected_syn);  // RFC 5961 §4.2
  } else if (c.timestamps.enabled() && !header.timestamps) {
    drops_.add(Drop::missing_timestamp);  // RFC 7323 §3.2
  } else if (c.timestamps.enabled() && c.timestamps.is_old(header.timestamps->value, now())) {
    reject(c, arrival, Drop::old_timestamp);
  } else if (!c.receiver.acceptable(header.seq, arrival.length())) {
    reject(c, arrival, Drop::out_of_window);
  } else if (!header.has(TcpFlags::ack)) {
    drops_.add(Drop::bad_flags);
  } else {
    return true;
  }
  return false;
}

// RFC 5961 §3.2.
[[gnu::noinline]] void Stack::on_reset(Connection& c, const wire::TcpHeader& header) {
  if (header.seq == c.receiver.nxt()) {
    events_.add(Event::connections_reset);
    c.state = State::closed;
    return;
  }
  drops_.add(Drop::inexact_reset);
  if (header.seq.within(c.receiver.nxt(), c.receiver.window())) challenge(c);
}

// A peer that resends data has missed an ACK and needs another. Any other reply is limited, or two ends that disagree
// would answer each other for ever.
[[gnu::noinline]] void Stack::reject(Connection& c, const Arrival& arrival, Drop why) {
  drops_.add(why);
  if (why == Drop::out_of_window && arrival.length() != Bytes{}) {
    send_ack(c, c.receiver.duplicate_in(arrival.header.seq, size_of(arrival.payload)));
  } else {
    challenge(c);
  }
}

void Stack::challenge(Connection& c) {
  if (may_challenge(c.reply_limit) && send_ack(c)) events_.add(Event::challenge_acks);
}

// RFC 5961 §7.
bool Stack::may_challenge(ReplyLimit& limit) {
  if (limit.allow(limits_.challenge_rate, now())) return true;
  events_.add(Event::challenges_withheld);
  return false;
}

// The fifth step.
bool Stack::on_ack(Connection& c, const Arrival& arrival) {
  const wire::TcpHeader& header = arrival.header;
  Acknowledgment ack{.seq = header.seq,
                     .ack = header.ack,
                     .window = Bytes{std::uint32_t{header.window} << c.send_scale},
                     .bare = arrival.length() == Bytes{},
                     .ece = header.has(TcpFlags::ece) && c.sender.ecn(),
                     .sack = {header.sack.begin(), header.sack.size()}};
  if (c.sender.wants_echo() && c.timestamps.enabled() && header.timestamps) {
    ack.echo_age = c.timestamps.age_of(header.timestamps->echo, now());
  }
  if (!c.sender.acceptable(header.ack)) {
    reject(c, arrival, Drop::unacceptable_ack);
    return false;
  }
  c.sender.on_ack(ack, context_);
  watch(c);
  if (ack_observer_ != nullptr) ack_observer_->on_ack(stream_of(c));
  if (c.sender.fin_acknowledged()) on_fin_acknowledged(c);
  return true;
}

void Stack::on_fin_acknowledged(Connection& c) const {
  if (c.state == State::fin_wait_1) {
    c.state = State::fin_wait_2;
    c.state_deadline = now() + fin_wait_2_limit;
  } else if (c.state == State::closing) {
    c.state = State::time_wait;
  } else if (c.state == State::last_ack) {
    // A cookie may still be good, so a late copy of the first segment would run its request again.
    c.state = c.by_cookie ? State::time_wait : State::closed;
  }
}

// The seventh and eighth steps, acknowledged by the rules of RFC 5681 §4.2.
void Stack::on_text(Connection& c, const Text& text) {
  Receiver& receiver = c.receiver;
  // An ACK that is due waits for the end of the burst, where it can ride on a response, but never for more data.
  if (receiver.ack_due()) send_ack(c);
  if (!receiver.is_plainly_next(text)) return on_other_text(c, text);

  const bool kept = take_bytes(c, text.seq, text.bytes);
  if (c.finished()) return;
  if (kept) return receiver.on_segment_in_order(now());
  drops_.add(Drop::receive_buffer_full);
  receiver.ack_now();
}

[[gnu::flatten, gnu::noinline]] void Stack::on_other_text(Connection& c, Text whole) {
  Receiver& receiver = c.receiver;
  const Text text = receiver.trimmed(whole);
  const std::optional<wire::SackBlock> duplicate = receiver.duplicate_in(whole.seq, size_of(whole.bytes));
  const bool in_order = text.seq == receiver.nxt();
  const bool had_gap = receiver.has_gap();
  const bool kept = text.bytes.empty() || take_bytes(c, text.seq, text.bytes);
  if (c.finished()) return;
  if (text.fin && kept) receiver.note_fin(text.seq + size_of(text.bytes));
  if (!kept) drops_.add(Drop::receive_buffer_full);

  if (!in_order) {
    // At once and with no data, or the peer would not count it as a duplicate.
    events_.add(Event::out_of_order_segments);
    send_ack(c, duplicate);
    return;
  }
  if (receiver.take_fin()) {
    on_fin(c);
  } else if (had_gap || !kept || text.length() != whole.length()) {
    receiver.ack_now();
  } else {
    receiver.on_segment_in_order(now());
  }
  if (duplicate && c.sender.sack() && !c.finished()) send_ack(c, duplicate);
}

// False if there was no memory for some of the bytes. Those are not acknowledged, so they will come again.
bool Stack::take_bytes(Connection& c, wire::Seq seq, ByteView bytes) {
  if (seq == c.receiver.nxt() && !c.receiver.buffering() && !c.input_paused) {
    const Bytes taken = deliver(c, bytes);
    c.receiver.on_taken_directly(taken);
    return taken == size_of(bytes) || c.receiver.store(seq + taken, bytes.subspan(taken.count()), receive_pools_);
  }
  const bool kept = c.receiver.store(seq, bytes, receive_pools_);
  deliver_buffered(c);
  return kept;
}

[[gnu::noinline]] void Stack::deliver_buffered(Connection& c) {
  while (c.receiver.has_unread() && !c.input_paused && c.state != State::closed) {
    c.receiver.consume(deliver(c, c.receiver.front()), receive_pools_);
  }
}

Bytes Stack::deliver(Connection& c, ByteView bytes) {
  const std::size_t taken = application_of(c).on_input(stream_of(c), bytes, now());
  c.input_paused = taken < bytes.size();
  return size_of(bytes.first(taken));
}

[[gnu::noinline]] void Stack::on_fin(Connection& c) {
  c.receiver.ack_now();
  if (c.state == State::established) {
    c.state = State::close_wait;
  } else if (c.state == State::fin_wait_1) {
    c.state = State::closing;
  } else {
    c.state = State::time_wait;
    send_ack(c);
  }
}

}  // namespace headway::tcp
