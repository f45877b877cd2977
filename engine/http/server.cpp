#include "engine/http/server.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/base/ascii.hpp"
#include "engine/cache/object.hpp"

namespace headway::http {
namespace {

using tcp::StreamId;
using Phase = Exchange::Phase;

constexpr std::size_t max_long_heads = 2048;
// In one loop: enough for every ticket that was out when it began, since what they loaded is kept only that long.
constexpr std::size_t max_answers = 2 * origin::tickets_per_worker;

constexpr Event class_of(Status status) {
  if (status < Status::moved_permanently) return Event::responses_2xx;
  if (status < Status::bad_request) return Event::responses_3xx;
  return status < Status::internal_error ? Event::responses_4xx : Event::responses_5xx;
}

}  // namespace

Server::Server(std::span<const Site> sites, cache::Store& store, std::size_t worker, origin::FileService& files,
               std::size_t max_connections, tcp::Transport& transport)
    : transport_(transport),
      store_(store.reader(worker)),
      files_(files.client(worker)),
      connections_(max_connections),
      exchanges_(max_connections),
      long_heads_(std::min(max_connections, max_long_heads)),
      writer_(store_, max_connections),
      responder_(SiteTable{sites, files}, store_, files_) {}

void Server::on_open(StreamId stream, Instant now) {
  connection_of(stream) = {};
  transport_.set_deadline(stream, now + request_timeout);
}

void Server::on_close(StreamId stream) {
  detach(stream);
}

Exchange& Server::attach(StreamId stream) {
  if (Exchange* exchange = exchange_of(stream)) return *exchange;
  Exchange& exchange = *exchanges_.create(stream, long_heads_);  // there is one for each connection
  connection_of(stream).exchange = exchanges_.index_of(&exchange) + 1;
  return exchange;
}

void Server::detach(StreamId stream) {
  if (Exchange* exchange = exchange_of(stream)) exchanges_.destroy(exchange);
  connection_of(stream).exchange = 0;
}

// Reading requests

std::size_t Server::on_input(StreamId stream, ByteView bytes, Instant now) {
  std::string_view input = as_text(bytes);
  while (!input.empty()) {
    const std::size_t taken = take_input(stream, input, now);
    if (taken == 0) {
      connection_of(stream).input_stopped = true;
      break;
    }
    input.remove_prefix(taken);
  }
  return bytes.size() - input.size();
}

std::size_t Server::take_input(StreamId stream, std::string_view input, Instant now) {
  Connection& connection = connection_of(stream);
  if (connection.state != State::open) return input.size();
  if (connection.body_to_skip > 0) {
    const auto size = static_cast<std::uint32_t>(std::min<std::size_t>(connection.body_to_skip, input.size()));
    connection.body_to_skip -= size;
    return size;
  }
  Exchange* exchange = exchange_of(stream);
  if (exchange == nullptr) return begin_request(stream, input, now);
  if (exchange->phase == Phase::reading_head) return continue_head(*exchange, input, now);
  if (exchange->phase == Phase::skipping_body) return continue_body(*exchange, input, now);
  return 0;  // RFC 9112 §9.3.2: the next request waits its turn
}

std::size_t Server::begin_request(StreamId stream, std::string_view input, Instant now) {
  if (input.front() == '\r' || input.front() == '\n') return 1;  // RFC 9112 §2.2
  if (!transport_.writable(stream)) {
    transport_.await_writable(stream);
    return 0;
  }
  counters_.add(Event::requests);

  HeadScanner scanner;
  const Progress progress = scanner.scan(input);
  if (progress.complete) {
    handle_head(stream, input.substr(0, progress.size), now);
    return progress.size;
  }
  if (progress.status != Status::ok) {
    refuse(stream, progress.status, input, now);
  } else if (Exchange* exchange = keep_head(stream, input, Phase::reading_head, now)) {
    exchange->scanner = scanner;
    transport_.set_deadline(stream, now + request_timeout);
  }
  return input.size();
}

std::size_t Server::continue_head(Exchange& exchange, std::string_view input, Instant now) {
  // A line at a time, so that nothing after the head is copied.
  input = input.substr(0, std::min(input.find('\n'), input.size()) + 1);
  if (!exchange.head.append(input)) {
    counters_.add(Event::no_buffer);
    refuse(exchange.stream, Status::unavailable, exchange.head.text(), now);
  } else if (const Progress progress = exchange.scanner.scan(exchange.head.text()); progress.complete) {
    handle_head(exchange.stream, exchange.head.text(), now);
  } else if (progress.status != Status::ok) {
    refuse(exchange.stream, progress.status, exchange.head.text(), now);
  }
  return input.size();
}

std::size_t Server::continue_body(Exchange& exchange, std::string_view input, Instant now) {
  const Progress progress = exchange.skipper->skip(input);
  if (progress.status != Status::ok) {
    refuse(exchange.stream, progress.status, exchange.head.text(), now);
    return input.size();
  }
  if (progress.complete) {
    exchange.arrived = now;
    answer_again(exchange, now);
  }
  return progress.size;
}

// A body of known length is dropped as it comes, while the answer goes out. A chunked one may yet prove malformed, so
// it is read first.
void Server::handle_head(StreamId stream, std::string_view text, Instant now) {
  if (const Status status = parser_.parse(text); status != Status::ok) {
    refuse(stream, status, text, now);
  } else if (!parser_.head().chunked) {
    connection_of(stream).body_to_skip = parser_.head().body_length;
    answer(stream, text, now, now);
  } else if (Exchange* exchange = keep_head(stream, text, Phase::skipping_body, now)) {
    exchange->skipper.emplace();
    transport_.set_deadline(stream, now + request_timeout);
  }
}

// Null, with the request refused, if there is no room for it.
Exchange* Server::keep_head(StreamId stream, std::string_view text, Phase phase, Instant now) {
  Exchange& exchange = attach(stream);
  if (exchange.head.text().empty() && !exchange.head.append(text)) {
    counters_.add(Event::no_buffer);
    refuse(stream, Status::unavailable, text, now);
    return nullptr;
  }
  if (phase == Phase::waiting && exchange.phase != Phase::waiting) {
    counters_.add(Event::waits);
    exchange.arrived = now;
    transport_.set_deadline(stream, now + file_timeout);
  }
  exchange.phase = phase;
  return &exchange;
}

void Server::on_input_end(StreamId stream, Instant now) {
  Connection& connection = connection_of(stream);
  if (connection.state != State::open) return;
  const Exchange* exchange = exchange_of(stream);
  if (exchange == nullptr) {
    close(stream, now);
  } else if (exchange->reading()) {
    refuse(stream, Status::bad_request, exchange->head.text(), now);  // RFC 9112 §8
  } else {
    connection.state = State::last_response;
  }
}

// Answering them

// The parser holds the request that `text` is the head of.
void Server::answer(StreamId stream, std::string_view text, Instant arrived, Instant now) {
  if (parser_.head().persistence == Persistence::close) connection_of(stream).state = State::last_response;

  const auto response = responder_.decide(parser_.head().request, arrived, writer_.date());
  if (!response) {
    if (Exchange* exchange = keep_head(stream, text, Phase::waiting, now)) responder_.fetch(*exchange, now);
  } else if (response->range.size() > 0 && !cache::Object::in(*response->object).has_inline_body()) {
    begin_body(stream, text, *response, now);
  } else if (send_head(stream, *response, now)) {
    finish(stream, now);
  }
}

// Parsing the copy again is cheaper than keeping what was parsed for every request that waits.
void Server::answer_again(Exchange& exchange, Instant now) {
  parser_.parse(exchange.head.text());
  answer(exchange.stream, exchange.head.text(), exchange.arrived, now);
}

// The head waits for the first chunk. They then share a segment, and until then a failure can still get its status.
void Server::begin_body(StreamId stream, std::string_view text, const Response& response, Instant now) {
  Exchange& exchange = attach(stream);
  BodyStream& body = exchange.body.emplace(*response.object, response.range, store_, files_);
  if (!body.peek()) {
    if (keep_head(stream, text, Phase::waiting, now) != nullptr) body.fetch(exchange);
  } else if (send_head(stream, response, now)) {
    exchange.phase = Phase::sending_body;
    exchange.head.clear();
    send_body(exchange, now);
  }
}

// False if the connection has been ended instead.
bool Server::send_head(StreamId stream, const Response& response, Instant now) {
  const std::span<const Slice> slices = writer_.write(response, parser_.head().persistence);
  if (slices.empty()) {
    counters_.add(Event::no_buffer);
    send_last(stream, {.status = Status::unavailable, .with_body = response.with_body}, now);
    return false;
  }
  if (!transport_.write(stream, slices)) {
    abort(stream, Event::writes_refused);
    return false;
  }
  counters_.add(class_of(response.status));
  return true;
}

void Server::send_body(Exchange& exchange, Instant now) {
  const StreamId stream = exchange.stream;
  while (!exchange.body->done()) {
    const bool writable = transport_.writable(stream);
    const std::optional<Slice> slice = writable ? exchange.body->peek() : std::nullopt;
    if (!slice) {
      if (writable) {
        counters_.add(Event::chunk_waits);
        transport_.promise_more(stream);
        exchange.body->fetch(exchange);
      } else {
        transport_.await_writable(stream);
      }
      watch_progress(stream, now + send_timeout);
      return;
    }
    if (!transport_.write(stream, {&*slice, 1})) {
      abort(stream, Event::writes_refused);
      return;
    }
    exchange.body->advance();
  }
  finish(stream, now);
}

void Server::on_writable(StreamId stream, Instant now) {
  Exchange* exchange = exchange_of(stream);
  if (exchange != nullptr && exchange->phase == Phase::sending_body) {
    send_body(*exchange, now);
  } else if (std::exchange(connection_of(stream).input_stopped, false)) {
    transport_.resume_input(stream);
  }
}

void Server::take_answers(Instant now) {
  for (std::size_t left = max_answers; left > 0; --left) {
    const auto answer = files_.next_answer();
    if (!answer) return;
    auto& exchange = static_cast<Exchange&>(*answer->waiter);
    if (exchange.phase == Phase::waiting) {
      if (answer->outcome == origin::Outcome::failed) {
        refuse(exchange.stream, Status::internal_error, exchange.head.text(), now);
      } else {
        answer_again(exchange, now);
      }
    } else if (answer->outcome == origin::Outcome::stored) {
      send_body(exchange, now);
    } else if (answer->outcome == origin::Outcome::busy) {
      exchange.body->fetch(exchange);  // the deadline stands
    } else {
      abort(exchange.stream, Event::bodies_cut_short);  // the length is sent, and no other bytes may fill it
    }
  }
}

// Ending them

void Server::finish(StreamId stream, Instant now) {
  Connection& connection = connection_of(stream);
  if (connection.state != State::open) {
    close(stream, now);
    return;
  }
  detach(stream);
  watch_progress(stream, now + idle_timeout);
  if (std::exchange(connection.input_stopped, false)) transport_.resume_input(stream);
}

// Gives a last answer to the request that starts with `text`.
void Server::refuse(StreamId stream, Status status, std::string_view text, Instant now) {
  if (status != Status::unavailable && status != Status::internal_error && status != Status::request_timeout) {
    counters_.add(Event::malformed);
  }
  send_last(stream, {.status = status, .with_body = !text.starts_with("HEAD ")}, now);
}

void Server::send_last(StreamId stream, const Response& response, Instant now) {
  if (transport_.write(stream, writer_.write(response, Persistence::close))) {
    counters_.add(class_of(response.status));
    close(stream, now);
  } else {
    abort(stream, Event::writes_refused);
  }
}

// RFC 9112 §9.6: input is still read and dropped, since a reset could destroy the answer before the client has read it.
void Server::close(StreamId stream, Instant now) {
  Connection& connection = connection_of(stream);
  detach(stream);
  connection.state = State::closed;
  transport_.close(stream);
  if (std::exchange(connection.input_stopped, false)) transport_.resume_input(stream);
  connection.queued = Bytes{std::numeric_limits<std::uint32_t>::max()};  // the first look only takes the measure
  transport_.set_deadline(stream, now + linger_timeout);
}

void Server::abort(StreamId stream, Event reason) {
  counters_.add(reason);
  detach(stream);
  connection_of(stream).state = State::closed;
  transport_.abort(stream);
}

void Server::watch_progress(StreamId stream, Instant deadline) {
  connection_of(stream).queued = transport_.queued(stream);
  transport_.set_deadline(stream, deadline);
}

void Server::on_deadline(StreamId stream, Instant now) {
  const Connection& connection = connection_of(stream);
  const Exchange* exchange = exchange_of(stream);
  if (exchange != nullptr && exchange->phase != Phase::sending_body) {
    if (exchange->reading()) counters_.add(Event::request_timeouts);
    refuse(stream, exchange->reading() ? Status::request_timeout : Status::unavailable, exchange->head.text(), now);
    return;
  }

  const Bytes queued = transport_.queued(stream);
  const bool progressed = queued < connection.queued;
  if (queued > Bytes{}) {
    if (progressed) {
      watch_progress(stream, now + send_timeout);
    } else {
      abort(stream, Event::send_timeouts);
    }
  } else if (exchange != nullptr) {
    abort(stream, Event::bodies_cut_short);  // the next chunk never came
  } else if (connection.state != State::closed) {
    counters_.add(Event::idle_timeouts);
    close(stream, now);
  } else if (progressed) {
    watch_progress(stream, now + linger_timeout);
  } else {
    abort(stream, Event::linger_timeouts);
  }
}

}  // namespace headway::http
