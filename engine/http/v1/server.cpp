// A connection's life: its state, its deadlines and the ways in which it ends.
#include "engine/http/v1/server.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace headway::http {
namespace {

constexpr std::size_t max_long_heads = 2048;
// The transport does not tell when its queue has emptied, so a connection that waits for that looks this often.
constexpr Duration drain_interval = std::chrono::milliseconds{100};
// A client that has had its response this lately may well have its next request on the way, which a close would make
// fail.
constexpr Duration next_request_chance = std::chrono::milliseconds{250};

}  // namespace

using tcp::StreamId;

const Request* Exchange::request() {
  return head.text().empty() ? nullptr : &server.parse_again(*this);
}

void Exchange::on_ready(Instant now) {
  server.deliver(*this, now);
}

// A piece is queued whole, and a slow reader may take longer over it than lies between two looks.
bool Exchange::vouch(Instant /*now*/) {
  const Bytes queued = server.transport_.queued(stream);
  return cc::excess(std::exchange(queued_at_look, queued), queued) >= least_movement;
}

Server::Server(Responder& responder, std::size_t max_connections, tcp::Transport& transport)
    : transport_(transport),
      responder_(responder),
      connections_(max_connections),
      exchanges_(max_connections),
      long_heads_(std::min(max_connections, max_long_heads)),
      writer_(responder, max_connections) {}

void Server::on_open(StreamId stream, Instant now) {
  connection_of(stream) = {};
  await_request(stream, now);
}

void Server::on_close(StreamId stream) {
  if (recorder() != nullptr) {
    const Exchange* exchange = exchange_of(stream);
    if (exchange != nullptr && exchange->phase == Phase::reading_head) begin_entry(stream, exchange->head.text());
    if (access::Entry* entry = entry_of(stream)) recorder()->end(*entry);
    recorder()->on_close(stream);
  }
  detach(stream);
}

// A request that cannot be answered yet is none, so a client cannot keep its place by trickling one.
Instant Server::idle_since(StreamId stream, Instant deadline) const {
  const Exchange* exchange = exchange_of(stream);
  return exchange == nullptr || exchange->reading() ? connection_of(stream).waiting_since.instant(deadline) : never;
}

// RFC 9112 §9.5. Whatever is asked meanwhile is answered with "Connection: close".
bool Server::see_off(StreamId stream, Instant /*deadline*/, Instant now) {
  Connection& connection = connection_of(stream);
  if (connection.owes_nothing) return true;
  if (exchange_of(stream) != nullptr || transport_.queued(stream) != Bytes{}) return false;
  if (connection.state == State::closed) return true;

  // Nothing tells when the last response was acknowledged, which may have been a moment ago.
  const bool answered = connection.depth > 0;
  if (answered && !connection.seen_empty) {
    connection.seen_empty = true;
    connection.waiting_since = Stamp{now};
  }
  const Instant since = std::max(connection.waiting_since.instant(now), winding_down_since_);
  if (now < since + (answered ? next_request_chance : tcp::last_chance)) return false;
  close(stream, now);
  return true;
}

Exchange& Server::attach(StreamId stream) {
  if (Exchange* exchange = exchange_of(stream)) return *exchange;
  Exchange& exchange = *exchanges_.create(*this, stream, long_heads_);  // there is one for each connection
  connection_of(stream).exchange = exchanges_.index_of(&exchange) + 1;
  return exchange;
}

[[gnu::noinline]] void Server::destroy(Exchange& exchange) {
  const StreamId stream = exchange.stream;
  exchanges_.destroy(&exchange);
  connection_of(stream).exchange = 0;
}

// The edge's own answer to the request that starts with `text`.
Response Server::page(Status status, std::string_view text, std::string_view host) const {
  return {
      .status = status, .with_body = !text.starts_with("HEAD "), .route = responder_.sites().find_for_refusal(host)};
}

// Ends the connection with `status`, unless it is too late for one.
void Server::give_up(Exchange& exchange, Status status, Instant now) {
  if (exchange.phase == Phase::reading_head) begin_entry(exchange.stream, exchange.head.text());
  if (!exchange.delivery) {
    const std::string_view host = exchange.phase == Phase::skipping_body ? parse_again(exchange).host : "";
    refuse(exchange.stream, page(status, exchange.head.text(), host), now);
  } else if (exchange.delivery->head_given()) {
    cut(exchange, now);
  } else {
    refuse(exchange.stream, exchange.delivery->page(status), now);
  }
}

// Gives a last answer.
[[gnu::noinline]] void Server::refuse(StreamId stream, const Response& response, Instant now) {
  const Status status = response.status;
  if (status != Status::unavailable && status != Status::internal_error && status != Status::request_timeout) {
    responder_.count_refusal(status);
  }
  if (!send(stream, writer_.write(response, Persistence::close, responder_.date()))) return;
  responder_.count(class_of(status));
  log_head(stream, response);
  if (access::Entry* entry = entry_of(stream)) recorder()->finish(*entry);
  close(stream, now);
}

// RFC 9112 §8: a close shows that a body is incomplete, unless a close is how it would have ended. Either way, the
// client first gets what is queued. A file that has changed under its reader is not worth that.
void Server::cut(Exchange& exchange, Instant now) {
  responder_.count(Event::bodies_cut_short);
  if (access::Entry* entry = entry_of(exchange.stream)) recorder()->end(*entry);
  if (exchange.from_file) {
    reset(exchange.stream);
  } else if (exchange.framing != Framing::close) {
    close(exchange.stream, now);
  } else {
    exchange.delivery.reset();
    exchange.phase = Phase::draining;
    exchange.progress_at = now;
    connection_of(exchange.stream).state = State::closed;
    resume_input(exchange.stream);
    transport_.promise_more(exchange.stream);
    drain(exchange, now);
  }
}

void Server::drain(Exchange& exchange, Instant now) {
  const Bytes queued = transport_.queued(exchange.stream);
  if (queued < connection_of(exchange.stream).queued) exchange.progress_at = now;
  if (queued == Bytes{}) {
    reset(exchange.stream);
  } else if (now - exchange.progress_at >= limits().stall_time) {
    abort(exchange.stream, Event::send_timeouts);
  } else {
    watch_progress(exchange.stream, now + drain_interval);
  }
}

// RFC 9112 §9.6: input is still read and dropped, since a reset could destroy the answer before the client has read it.
[[gnu::noinline]] void Server::close(StreamId stream, Instant now) {
  Connection& connection = connection_of(stream);
  detach(stream);
  connection.state = State::closed;
  transport_.close(stream);
  resume_input(stream);
  connection.queued = Bytes{std::numeric_limits<std::uint32_t>::max()};  // the first look only takes the measure
  connection.waiting_since = Stamp{now};
  transport_.set_deadline(stream, now + linger_timeout);
}

[[gnu::noinline]] void Server::abort(StreamId stream, Event reason) {
  responder_.count(reason);
  reset(stream);
}

void Server::reset(StreamId stream) {
  detach(stream);
  connection_of(stream).state = State::closed;
  transport_.abort(stream);
}

void Server::on_deadline(StreamId stream, Instant now) {
  const Connection& connection = connection_of(stream);
  Exchange* exchange = exchange_of(stream);
  const Bytes queued = transport_.queued(stream);
  const bool progressed = queued < connection.queued;
  const bool has_read = cc::excess(connection.queued, queued) >= limits().least_progress;
  const bool too_soon_to_tell = connection.idling && now < connection.waiting_since.instant(now) + limits().stall_time;
  if (exchange != nullptr && exchange->phase == Phase::draining) {
    drain(*exchange, now);
  } else if (exchange != nullptr && (queued == Bytes{} || exchange->has_own_deadline())) {
    on_silence(*exchange, now);
  } else if (queued > Bytes{} && (has_read || too_soon_to_tell)) {
    await_client(stream, now, limits().stall_time);
  } else if (queued > Bytes{}) {
    abort(stream, Event::send_timeouts);
  } else if (connection.state != State::closed) {
    responder_.count(Event::idle_timeouts);
    connection_of(stream).owes_nothing = true;
    close(stream, now);
  } else if (progressed) {
    await_client(stream, now, linger_timeout);
  } else {
    abort(stream, Event::linger_timeouts);
  }
}

// Time is up, and not for want of reading by the client.
void Server::on_silence(Exchange& exchange, Instant now) {
  const Awaited awaited = exchange.delivery ? exchange.delivery->awaited() : Awaited::content;
  if (awaited == Awaited::service) return;  // its next news sets the next deadline
  if (awaited == Awaited::content) responder_.count(Event::request_timeouts);
  give_up(exchange, awaited == Awaited::content ? Status::request_timeout : Status::unavailable, now);
}

}  // namespace headway::http
