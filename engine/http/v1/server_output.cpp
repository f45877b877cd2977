// Writing responses: at one go if all of it is at hand, and otherwise part by part as a Delivery yields them.
#include "engine/http/v1/server.hpp"

namespace headway::http {
namespace {

// Each response that is queued may hold a text of its own, so pipelines are kept short while those are scarce.
constexpr std::uint16_t scarce_depth = 2;

// RFC 9112 §6.1: HTTP/1.0 has no chunks.
constexpr Framing framing_for(proxy::Extent extent, bool old_client) {
  if (extent != proxy::Extent::unknown) return Framing::length;
  return old_client ? Framing::close : Framing::chunked;
}

}  // namespace

using tcp::StreamId;

// The parser holds the request that `text` is the head of.
void Server::answer(StreamId stream, std::string_view text, Persistence persistence, Instant now) {
  // RFC 9112 §9.3.2: the client sends the rest of its pipeline again, on another connection.
  const std::uint16_t depth = connection_of(stream).depth;
  if (depth > limits().pipeline_depth || (depth > scarce_depth && writer_.fields_scarce())) [[unlikely]] {
    responder_.count(Event::deep_pipelines);
    persistence = Persistence::close;
  }
  if (winding_down()) persistence = Persistence::close;
  if (persistence == Persistence::close) connection_of(stream).state = State::last_response;

  const Decision decision = responder_.decide(parser_.head().request, {transport_, stream}, now);
  if (!decision.at_hand()) [[unlikely]] {
    begin_delivery(stream, text, persistence, decision, now);
  } else if (send_head(stream, decision.response, persistence, now)) {
    finish(stream, now);
  }
}

[[gnu::noinline]] void Server::begin_delivery(StreamId stream, std::string_view text, Persistence persistence,
                                              const Decision& decision, Instant now) {
  Exchange& exchange = attach(stream);
  exchange.persistence = persistence;
  const Head& head = parser_.head();
  const Delivery& delivery =
      exchange.delivery.emplace(responder_, exchange, Requester{transport_, stream}, head.request, decision, now);
  exchange.old_client = head.old_client;
  exchange.from_file = decision.course != Course::relay && !decision.response.hit;
  exchange.phase = delivery.uploading() ? Phase::uploading : Phase::answering;
  if (delivery.uploading() && head.request.content_length) {
    exchange.content_left = *head.request.content_length;
  } else if (delivery.uploading()) {
    exchange.chunks.emplace();
  }
  if (delivery.needs_request() && !keep_head(exchange, text, now)) return;
  exchange.unlink();  // its request is no longer unfinished
  deliver(exchange, now);
}

void Server::on_writable(StreamId stream, Instant now) {
  if (Exchange* exchange = exchange_of(stream); exchange != nullptr && exchange->delivery) {
    deliver(*exchange, now);
  } else {
    resume_input(stream);
  }
}

// Sends all that can go now, and sets the deadline for what comes next.
void Server::deliver(Exchange& exchange, Instant now) {
  const StreamId stream = exchange.stream;
  Delivery& delivery = *exchange.delivery;
  for (;;) {
    if (delivery.needs_room() && !transport_.writable(stream)) {
      transport_.await_writable(stream);
      break;
    }
    const Part part = delivery.peek();
    if (part.kind == Part::Kind::none) {
      if (delivery.head_given()) transport_.promise_more(stream);
      break;
    }
    if (!send_part(exchange, part, now)) return;
    delivery.advance(part);
  }

  // A download may last for hours and seldom has to be resumed, so its head never keeps a new request out.
  if (!delivery.needs_request() || (delivery.head_given() && exchange.head.scarce())) exchange.head.clear();
  if (delivery.uploading() && delivery.upload_room() > 0) resume_input(stream);
  watch_progress(stream, exchange.has_own_deadline() ? delivery.arrived() + file_timeout : now + limits().stall_time);
}

bool Server::send_part(Exchange& exchange, const Part& part, Instant now) {
  const StreamId stream = exchange.stream;
  switch (part.kind) {
    case Part::Kind::interim:
      return exchange.old_client || send(stream, writer_.write_interim(*part.piece));  // RFC 9110 §15.2
    case Part::Kind::own_head:
      return send_own_head(exchange, *part.response, now);
    case Part::Kind::relayed_head:
      return send_relayed_head(exchange, *part.piece);
    case Part::Kind::body:
      return send_body(exchange, part);
    case Part::Kind::end:
      transport_.end_response(stream);
      if (exchange.framing != Framing::chunked || send(stream, writer_.write_last_chunk())) finish(stream, now);
      return false;
    default:
      cut(exchange, now);
      return false;
  }
}

// The edge's own failures end the connection.
bool Server::send_own_head(Exchange& exchange, const Response& response, Instant now) {
  if (response.status == Status::unavailable || response.status == Status::internal_error) {
    refuse(exchange.stream, response, now);
    return false;
  }
  return send_head(exchange.stream, response, settle_persistence(exchange), now);
}

bool Server::send_relayed_head(Exchange& exchange, proxy::Piece& head) {
  exchange.framing = framing_for(head.extent, exchange.old_client);
  const Slice added = exchange.delivery->added_fields();
  const Persistence persistence = settle_persistence(exchange);
  if (!send(exchange.stream, writer_.write_relayed(head, added, exchange.framing, persistence))) return false;
  responder_.count(class_of(head.status));
  if (access::Entry* entry = entry_of(exchange.stream)) access::Recorder::on_head(*entry, head);
  return true;
}

bool Server::send_body(Exchange& exchange, const Part& part) {
  const bool chunked = exchange.framing == Framing::chunked;
  if (!send(exchange.stream, chunked ? writer_.write_chunk(*part.piece) : std::span{&part.slice, 1})) return false;
  if (access::Entry* entry = entry_of(exchange.stream)) recorder()->on_body(*entry, part.slice.bytes.size());
  return true;
}

// RFC 9110 §10.1.1: a head that goes before all of the content has come says what becomes of the connection. The rest
// of the content may never be wanted, nor come.
Persistence Server::settle_persistence(const Exchange& exchange) {
  if (exchange.framing != Framing::close && exchange.phase != Phase::uploading && !winding_down()) {
    return exchange.persistence;
  }
  connection_of(exchange.stream).state = State::last_response;
  return Persistence::close;
}

bool Server::send_head(StreamId stream, const Response& response, Persistence persistence, Instant now) {
  const std::span<const Slice> slices = writer_.write(response, persistence, responder_.date());
  if (slices.empty()) [[unlikely]] {
    responder_.count(Event::no_buffer);
    refuse(stream, response.replaced_by(Status::unavailable), now);
    return false;
  }
  if (!send(stream, slices)) return false;
  responder_.count(class_of(response));
  log_head(stream, response);
  return true;
}

[[gnu::noinline]] void Server::record_head(StreamId stream, const Response& response) {
  if (access::Entry* entry = entry_of(stream)) {
    access::Recorder::on_head(*entry, response);
    recorder()->on_body(*entry, body_at_hand(response));
  }
}

bool Server::send(StreamId stream, std::span<const Slice> slices) {
  if (!transport_.write(stream, slices)) [[unlikely]] {
    abort(stream, Event::writes_refused);
    return false;
  }
  if (recorder() != nullptr) record_written(stream, slices);
  return true;
}

[[gnu::noinline]] void Server::record_written(StreamId stream, std::span<const Slice> slices) {
  for (const Slice& slice : slices) recorder()->on_written(stream, slice.bytes.size());
}

void Server::finish(StreamId stream, Instant now) {
  if (access::Entry* entry = entry_of(stream)) recorder()->finish(*entry);
  if (connection_of(stream).state != State::open) {
    close(stream, now);
    return;
  }
  detach(stream);
  await_client(stream, now, limits().idle_time);
  connection_of(stream).idling = true;
  resume_input(stream);
}

}  // namespace headway::http
