// The stack's loop: the application's calls, each connection's turn to send, timers, and the end of a connection.
#include "engine/tcp/stack.hpp"

#include <algorithm>
#include <cassert>

namespace headway::tcp {
namespace {

// A flood keeps that table full, and its SYNs should still find their slots empty.
constexpr std::size_t half_open_spread = 16;

// The most that one finish_burst() does of each kind of work, so that the receive queues are never left for long.
constexpr std::size_t most_timers = 256;
constexpr std::size_t most_handshake_timers = 16;
constexpr std::size_t most_turns = 256;

}  // namespace

Limits Limits::for_connections(std::uint32_t connections) {
  return {.connections = connections,
          .time_wait = std::clamp(connections, 16'384U, 262'144U),
          .send_pieces = 4 * connections + 65'536,
          .receive_pages = 65'536,
          .scoreboard_records = 4 * connections + 262'144};
}

Stack::Stack(std::span<const PortSettings> ports, const Limits& limits, const Secrets& secrets, Link& link)
    : ports_(ports),
      limits_(limits),
      secrets_(secrets),
      link_(link),
      connections_(limits.connections),
      half_open_(std::max(limits.half_open, 1U), half_open_spread),
      time_wait_(limits.time_wait),
      profiles_(std::size_t{limits.connections} + limits.half_open + 1),  // and one for a cookie
      pieces_(limits.send_pieces),
      sender_pools_(limits.connections, limits.scoreboard_records, limits.scoreboard),
      receive_pools_(limits.receive_pages, limits.reassembly),
      context_{.now = Instant{}, .pieces = pieces_, .pools = sender_pools_, .events = events_},
      trials_(ports),
      ready_(ports.size()),
      cookies_(secrets_),
      reset_limit_(limits.reset_rate, secrets.limit_key()),
      census_(secrets_, limits.connections, limits.prefix_connections) {}

void Stack::reload(std::span<const PortSettings> ports, const Limits& limits) {
  assert(ports.size() == ports_.size());
  trials_.reload(ports, events_);
  ports_ = ports;
  limits_.reload(limits);
}

[[gnu::flatten]] bool Stack::write(StreamId stream, std::span<const Slice> slices) {
  if (!enqueue(stream, slices)) return false;
  note_response(stream);
  return true;
}

[[gnu::flatten]] bool Stack::enqueue(StreamId stream, std::span<const Slice> slices) {
  Connection& c = connection(stream);
  if (c.finished() || !c.sender.write(slices, context_)) {
    events_.add(Event::writes_refused);
    return false;
  }
  make_ready(c);
  return true;
}

void Stack::acknowledge(StreamId stream) {
  Connection& c = connection(stream);
  if (c.receiver.ack_deadline() == never) return;
  c.receiver.ack_now();
  make_ready(c);
}

Outlook Stack::outlook(StreamId stream) const {
  return connection(stream).sender.outlook(now());
}

bool Stack::writable(StreamId stream) const {
  const Connection& c = connection(stream);
  return c.sender.writable() && !has_its_share(c);
}

Bytes Stack::queued(StreamId stream) const {
  return connection(stream).sender.queued();
}

Remote Stack::remote(StreamId stream) const {
  return {.address = connection(stream).flow.remote};
}

Figures Stack::figures(StreamId stream) const {
  const Connection& c = connection(stream);
  const Sender& sender = c.sender;
  return {.srtt = sender.round_trip().srtt(),
          .cwnd = sender.window().cwnd,
          .mss = sender.window().smss,
          .unsent = sender.queued() - sender.flight_size(),
          .retransmissions = sender.retransmissions(),
          .remote_port = c.flow.remote_port,
          .congestion = name_of(sender.settings().congestion)};
}

void Stack::await_writable(StreamId stream) {
  Connection& c = connection(stream);
  c.awaits_writable = true;
  make_ready(c);
}

Bytes Stack::room(StreamId stream) const {
  const Connection& c = connection(stream);
  return has_its_share(c) ? Bytes{} : c.sender.room(now());
}

void Stack::await_room(StreamId stream) {
  Connection& c = connection(stream);
  c.awaits_room = true;
  make_ready(c);
}

void Stack::promise_more(StreamId stream) {
  connection(stream).response.on_promise();
}

// Its last byte may have been acknowledged already, so the connection gets a turn in which to notice.
void Stack::end_response(StreamId stream) {
  Connection& c = connection(stream);
  c.response.on_promise_withdrawn();
  if (c.response_has_ended()) make_ready(c);
}

void Stack::abandon_response(StreamId stream) {
  connection(stream).response.stop();
}

void Stack::resume_input(StreamId stream) {
  Connection& c = connection(stream);
  c.input_paused = false;
  make_ready(c);
}

void Stack::set_deadline(StreamId stream, Instant deadline) {
  Connection& c = connection(stream);
  c.application_deadline = deadline;
  timers_.wake_by(c, deadline);
}

// RFC 9293 §3.10.4. The FIN waits behind the data.
void Stack::close(StreamId stream) {
  Connection& c = connection(stream);
  if (c.state != State::established && c.state != State::close_wait) return;
  c.state = c.state == State::established ? State::fin_wait_1 : State::last_ack;
  c.sender.close();
  make_ready(c);
}

void Stack::abort(StreamId stream) {
  reset(connection(stream), Event::connections_aborted);
}

void Stack::abort_all() {
  std::vector<std::uint32_t> all;
  connections_.scan(0, SIZE_MAX, [&](const Connection& c) { all.push_back(connections_.index_of(c)); });
  for (const std::uint32_t index : all) {
    if (!connections_[index].excused) reset(connections_[index], Event::connections_aborted);
    release(connections_[index]);
  }
  all.clear();
  half_open_.scan(0, SIZE_MAX, [&](const HalfOpen& entry) { all.push_back(half_open_.index_of(entry)); });
  for (const std::uint32_t index : all) {
    if (send_bare(half_open_[index], wire::TcpFlags::rst | wire::TcpFlags::ack)) events_.add(Event::resets_sent);
    forget(half_open_[index]);
  }
}

void Stack::finish_burst(Instant now) {
  context_.now = now;
  std::size_t budget = most_timers;
  while (Timer* timer = timers_.expire(now, budget)) on_timer(static_cast<Connection&>(*timer));
  budget = most_handshake_timers;
  while (Timer* timer = handshake_timers_.expire(now, budget)) on_timer(static_cast<HalfOpen&>(*timer));
  time_wait_.expire(now, most_timers);
  if (now >= wind_down_.rests_until) see_some_off();
  for (auto& ready : ready_) take_turns(ready);
  while (!aborted_.empty()) release(aborted_.front());
  if (crowded()) evict_idle();
}

Instant Stack::next_wakeup() const {
  const bool waiting = std::ranges::any_of(ready_, [](const auto& ready) { return !ready.empty(); });
  if (waiting || !aborted_.empty()) return now();
  return std::min(
      {timers_.next_wakeup(), handshake_timers_.next_wakeup(), time_wait_.next_expiry(), wind_down_.rests_until});
}

// Round robin, a run at a time, so that a full port is shared fairly. A refused connection keeps its place.
[[gnu::flatten]] void Stack::take_turns(List<Connection, Ready>& ready) {
  for (std::size_t turns = 0; turns < most_turns && !ready.empty(); ++turns) {
    Connection& c = ready.front();
    const Turn turn = take_turn(c);
    watch(c);
    if (c.finished()) {
      release(c);
      continue;
    }
    timers_.wake_by(c, c.next_deadline());
    if (turn == Turn::refused) return;
    ready.pop_front();
    if (turn == Turn::again) ready.push_back(c);
  }
}

Stack::Turn Stack::take_turn(Connection& c) {
  if (has_news(c)) tell_application(c);
  if (c.finished()) return Turn::done;
  if (!c.path_mtu.settled()) age_path_mtu(c);

  if (const Run run = c.sender.next_run(context_); !run.empty()) {
    if (!send_run(c, run)) return Turn::refused;
    if (!c.sender.next_run(context_).empty()) return Turn::again;
  } else if (c.receiver.ack_due() && !send_ack(c)) {
    return Turn::refused;
  }
  if (has_news(c)) return Turn::again;
  c.sender.pause(now());
  return Turn::done;
}

bool Stack::has_news(const Connection& c) const {
  if (may_write_again(c)) return true;
  if (c.receiver.has_unread()) return !c.input_paused;
  return c.peer_has_closed() && !c.input_ended;
}

void Stack::offer_room(Connection& c) {
  if (c.finished() || !may_write_again(c)) return;
  c.awaits_writable = false;
  c.awaits_room = false;
  application_of(c).on_writable(stream_of(c), now());
}

// Any of the callbacks may abort the connection.
[[gnu::noinline]] void Stack::tell_application(Connection& c) {
  offer_room(c);
  deliver_buffered(c);
  if (c.state != State::closed && c.peer_has_closed() && !c.input_ended && !c.receiver.has_unread()) {
    c.input_ended = true;
    application_of(c).on_input_end(stream_of(c), now());
  }
  if (c.awaits_room) offer_room(c);  // so that an answer to that input goes in this turn
}

// The wheel knows one time for a connection, which may be out of date: see what is really due.
void Stack::on_timer(Connection& c) {
  prefetch(c);
  if (c.finished()) return;
  c.sender.prefetch();  // for its turn, which comes after the other timers
  if (c.next_deadline() <= now()) make_ready(c);
  if (c.receiver.ack_deadline() <= now()) c.receiver.ack_now();
  if (c.sender.deadline() <= now()) {
    const Sender::Expiry expiry = c.sender.on_deadline(context_);
    if (expiry == Sender::Expiry::retransmit) {
      link_.suspect(c.flow);
      suspect_black_hole(c);
    }
    if (expiry == Sender::Expiry::give_up) reset(c, Event::connections_timed_out);
    watch(c);
  }
  if (c.state_deadline <= now()) reset(c, Event::connections_timed_out);
  if (!c.finished() && c.application_deadline <= now()) {
    c.application_deadline = never;
    application_of(c).on_deadline(stream_of(c), now());
  }
  if (c.finished()) {
    release(c);
  } else {
    timers_.wake_by(c, c.next_deadline());
  }
}

// RFC 9293 §3.10.5. The connection is released later, since the application may be in the middle of using it.
[[gnu::noinline]] void Stack::reset(Connection& c, Event why) {
  if (c.finished()) return;
  events_.add(why);
  send_reset(c);
  c.state = State::closed;
  c.ListHook<Ready>::unlink();
  aborted_.push_back(c);
}

[[gnu::flatten, gnu::noinline]] void Stack::release(Connection& c) {
  if (c.state == State::time_wait) tell_application(c);  // of the FIN that brought it here
  if (c.state == State::time_wait && time_wait_.add(c, now())) events_.add(Event::time_wait_recycled);
  application_of(c).on_close(stream_of(c));
  census_.remove(c.flow.remote);
  if (c.excused) --wind_down_.excused;
  c.sender.discard(context_);
  c.receiver.discard(receive_pools_);
  profiles_.release(c.sender.settings());
  c.cancel();
  c.ListHook<Ready>::unlink();
  connections_.erase(c);
}

PoolUses Stack::pool_uses() const {
  return {.connections = connections_.use(),
          .half_open = half_open_.use(),
          .time_wait = time_wait_.entries().use(),
          .send_pieces = pieces_.use(),
          .receive_buffers = receive_pools_.buffers.use(),
          .receive_pages = receive_pools_.pages.use(),
          .cubic_senders = sender_pools_.algorithms.cubic.use(),
          .bbr_senders = sender_pools_.algorithms.bbr.use(),
          .flights = sender_pools_.flights.use(),
          .scoreboard_records = sender_pools_.records.use()};
}

}  // namespace headway::tcp
