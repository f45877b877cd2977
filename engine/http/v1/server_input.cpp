// Reading requests: their heads, and content that is dropped or uploaded.
#include <algorithm>
#include <tuple>

#include "engine/base/ascii.hpp"
#include "engine/http/v1/server.hpp"

namespace headway::http {

using tcp::StreamId;

// A usual request that the store can answer is compiled as one piece, but for reading its head and looking it up. What
// it does not need is marked noinline.
[[gnu::flatten]] std::size_t Server::on_input(StreamId stream, ByteView bytes, Instant now) {
  std::string_view input = as_text(bytes);
  while (!input.empty()) {
    const std::size_t taken = take_input(stream, input, now);
    if (taken == 0) [[unlikely]] {
      connection_of(stream).input_stopped = true;
      break;
    }
    input.remove_prefix(taken);
  }
  return bytes.size() - input.size();
}

std::size_t Server::take_input(StreamId stream, std::string_view input, Instant now) {
  const Connection& connection = connection_of(stream);
  if (connection.exchange == 0 && connection.body_to_skip == 0 && connection.state == State::open) [[likely]] {
    return begin_request(stream, input, now);
  }
  return continue_request(stream, input, now);
}

[[gnu::noinline]] std::size_t Server::continue_request(StreamId stream, std::string_view input, Instant now) {
  Connection& connection = connection_of(stream);
  Exchange* exchange = exchange_of(stream);
  if (exchange != nullptr && exchange->phase == Phase::uploading) return continue_upload(*exchange, input, now);
  if (connection.state != State::open) return input.size();
  if (connection.body_to_skip > 0) {
    const auto size = static_cast<std::uint32_t>(std::min<std::size_t>(connection.body_to_skip, input.size()));
    connection.body_to_skip -= size;
    return size;
  }
  if (exchange->phase == Phase::reading_head) return continue_head(*exchange, input, now);
  if (exchange->phase == Phase::skipping_body) return continue_skipping(*exchange, input, now);
  return 0;  // RFC 9112 §9.3.2: the next request waits its turn
}

std::size_t Server::begin_request(StreamId stream, std::string_view input, Instant now) {
  if (input.front() == '\r' || input.front() == '\n') return 1;  // RFC 9112 §2.2
  if (!transport_.writable(stream)) [[unlikely]] {
    transport_.await_writable(stream);
    return 0;
  }
  note_request(stream);

  const std::size_t size = parser_.parse_if_usual(input, limits());
  if (size == 0) [[unlikely]] {
    return begin_unusual(stream, input, now);
  }
  begin_entry(stream, input.substr(0, size));
  answer(stream, input.substr(0, size), parser_.head().persistence, now);
  return size;
}

[[gnu::noinline]] std::size_t Server::begin_unusual(StreamId stream, std::string_view input, Instant now) {
  HeadScanner scanner{responder_.sites().any_proxied() ? MethodNames::any_token : MethodNames::upper_case};
  const Progress progress = scanner.scan(input, limits());
  if (progress.complete) {
    handle_head(stream, input.substr(0, progress.size), now);
    return progress.size;
  }
  if (progress.status != Status::ok) {
    begin_entry(stream, input);
    refuse(stream, page(progress.status, input), now);
  } else if (Exchange& exchange = attach(stream); add_to_head(exchange, input, now)) {
    exchange.scanner = scanner;
    await_request(stream, now);
  } else {
    responder_.count(Event::no_buffer);
    begin_entry(stream, input);
    refuse(stream, page(Status::unavailable, input), now);
  }
  return input.size();
}

[[gnu::noinline]] void Server::record_request(StreamId stream, std::string_view head) {
  if (recorder()->current(stream) != nullptr) return;
  std::ignore = recorder()->begin({transport_, stream}, access::Asked::in_head(head));
}

void Server::note_request(StreamId stream) {
  responder_.count(Event::requests);
  Connection& connection = connection_of(stream);
  const Bytes queued = transport_.queued(stream);
  if (queued == Bytes{} || queued < connection.queued) connection.depth = 0;
  ++connection.depth;
}

// False if there is no room.
bool Server::add_to_head(Exchange& exchange, std::string_view text, Instant now) {
  if (!exchange.head.append(text) && !(evict_long_head(now) && exchange.head.append(text))) return false;
  note_unfinished(exchange, now);
  return true;
}

void Server::note_unfinished(Exchange& exchange, Instant now) {
  if (!exchange.head.is_long() || exchange.linked()) return;
  exchange.progress_at = now;
  unfinished_heads_.push_back(exchange);
}

// Clients that leave long heads unfinished must not keep the rest from sending theirs. It may overwrite what the
// parser holds.
bool Server::evict_long_head(Instant now) {
  if (unfinished_heads_.empty() || now - unfinished_heads_.front().progress_at < tcp::least_idle_time) return false;
  responder_.count(Event::heads_evicted);
  give_up(unfinished_heads_.front(), Status::request_timeout, now);
  return true;
}

std::size_t Server::continue_head(Exchange& exchange, std::string_view input, Instant now) {
  // A line at a time, so that nothing after the head is copied.
  input = input.substr(0, std::min(input.find('\n'), input.size()) + 1);
  if (!add_to_head(exchange, input, now)) {
    responder_.count(Event::no_buffer);
    give_up(exchange, Status::unavailable, now);
  } else if (const Progress progress = exchange.scanner.scan(exchange.head.text(), limits()); progress.complete) {
    exchange.unlink();
    handle_head(exchange.stream, exchange.head.text(), now);
  } else if (progress.status != Status::ok) {
    give_up(exchange, progress.status, now);
  }
  return input.size();
}

void Server::handle_head(StreamId stream, std::string_view text, Instant now) {
  const Head& head = parser_.head();
  const Request& request = head.request;
  begin_entry(stream, text);
  Status status = parser_.parse(text);
  if (status == Status::ok && head.unless_forwarded != Status::ok && !responder_.forwards(request)) {
    status = head.unless_forwarded;
  }
  if (status == Status::ok && request.fields.size() > limits().fields) status = Status::fields_too_large;
  if (status == Status::ok && responder_.too_large(request)) status = Status::content_too_large;
  if (status != Status::ok) {
    refuse(stream, page(status, text, request.host), now);
  } else if (request.has_content && !responder_.forwards(request)) {
    decline_content(stream, text, now);
  } else {
    answer(stream, text, head.persistence, now);
  }
}

// Content of known length is dropped as it comes, while the answer goes out. Chunked content may yet prove malformed,
// so it is read first. RFC 9110 §10.1.1: a client that gets its answer in place of a 100 may send the content or not,
// and only closing leaves no doubt about what comes next.
void Server::decline_content(StreamId stream, std::string_view text, Instant now) {
  const Head& head = parser_.head();
  const auto length = head.request.content_length;
  if (head.request.expects_continue || length > max_skipped_body || head.request.method == Method::connect) {
    answer(stream, text, Persistence::close, now);
  } else if (length) {
    connection_of(stream).body_to_skip = static_cast<std::uint32_t>(*length);
    answer(stream, text, head.persistence, now);
  } else if (Exchange& exchange = attach(stream); keep_head(exchange, text, now)) {
    exchange.phase = Phase::skipping_body;
    exchange.chunks.emplace();
    note_unfinished(exchange, now);
    await_request(stream, now);
  }
}

// The parser holds the request that `text` is the head of. False, with the request refused, if there is no room.
bool Server::keep_head(Exchange& exchange, std::string_view text, Instant now) {
  if (!exchange.head.text().empty() || add_to_head(exchange, text, now)) return true;
  responder_.count(Event::no_buffer);
  refuse(exchange.stream, page(Status::unavailable, text, parser_.head().request.host), now);
  return false;
}

// Parsing the copy again is cheaper than keeping what was parsed for every request that waits.
const Request& Server::parse_again(const Exchange& exchange) {
  parser_.parse(exchange.head.text());
  return parser_.head().request;
}

std::size_t Server::continue_skipping(Exchange& exchange, std::string_view input, Instant now) {
  const Progress progress = exchange.chunks->skip(input);
  if (progress.status != Status::ok) {
    give_up(exchange, progress.status, now);
    return input.size();
  }
  if (!progress.complete) return progress.size;
  exchange.unlink();
  if (responder_.forwards(parse_again(exchange))) {
    give_up(exchange, Status::unavailable, now);  // a reload has given its site an origin, and the content is gone
  } else {
    answer(exchange.stream, exchange.head.text(), parser_.head().persistence, now);
  }
  return progress.size;
}

// The service hears of the end only once all of the framing has proved sound.
std::size_t Server::continue_upload(Exchange& exchange, std::string_view input, Instant now) {
  Delivery& delivery = *exchange.delivery;
  input = input.substr(0, delivery.upload_room());
  if (input.empty()) return 0;

  Progress progress;
  if (exchange.chunks) {
    progress = exchange.chunks->upload(input, delivery);
  } else {
    progress.size = delivery.upload(input.substr(0, exchange.content_left));
    exchange.content_left -= progress.size;
    progress.complete = exchange.content_left == 0;
  }
  if (delivery.uploaded() > limits().body) progress.status = Status::content_too_large;
  if (progress.status != Status::ok) {
    give_up(exchange, progress.status, now);
    return input.size();
  }
  if (progress.complete) {
    delivery.end_upload();
    exchange.phase = Phase::answering;
  }
  watch_progress(exchange.stream, now + limits().stall_time);
  return progress.size;
}

// RFC 9112 §9.5: a client that sees an early response may abandon its upload, and still wants the rest of that
// response.
void Server::on_input_end(StreamId stream, Instant now) {
  Connection& connection = connection_of(stream);
  Exchange* exchange = exchange_of(stream);
  if (exchange != nullptr && exchange->needs_input()) {
    give_up(*exchange, Status::bad_request, now);  // §8
  } else if (connection.state == State::open && exchange == nullptr) {
    close(stream, now);
  } else if (connection.state == State::open) {
    connection.state = State::last_response;
  }
}

}  // namespace headway::http
