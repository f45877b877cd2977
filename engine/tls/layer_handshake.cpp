// Handshakes wait in line and go a record at a time, when the worker has time for one.
#include <algorithm>
#include <string_view>

#include "engine/base/ascii.hpp"
#include "engine/tls/layer.hpp"

namespace headway::tls {
namespace {

constexpr std::size_t slabs_for_flight = (max_flight + BufferPool::largest - 1) / BufferPool::largest;

constexpr std::string_view plain_http_answer =
    "HTTP/1.1 400 Bad Request\r\n"
    "Content-Type: text/plain\r\n"
    "Content-Length: 37\r\n"
    "Connection: close\r\n"
    "\r\n"
    "This port speaks TLS. Use https://.\r\n";
constexpr std::size_t plain_http_head_size = plain_http_answer.find("\r\n\r\n") + 4;
static_assert(plain_http_answer.size() - plain_http_head_size == 37);

// The record of an alert that goes before there are keys.
template <Alert Description>
constexpr std::array<std::uint8_t, 7> unprotected{static_cast<std::uint8_t>(cipher::ContentType::alert),
                                                  3,
                                                  3,
                                                  0,
                                                  2,
                                                  message_of(Description)[0],
                                                  message_of(Description)[1]};

bool starts_like_http(ByteView header) {
  return std::ranges::all_of(header.first(3), [](std::uint8_t c) { return c >= 'A' && c <= 'Z'; });
}

// RFC 5246 Appendix E.2.
bool starts_like_ssl2(ByteView header) {
  return (header[0] & 0x80U) != 0 && header[2] == 1;
}

// RFC 8446 §4: a message starts with its type, and three bytes of length.
bool holds_whole_message(ByteView record) {
  const ByteView content = record.subspan(cipher::header_size);
  if (content.size() < 4) return false;
  return (std::size_t{content[1]} << 16U | std::size_t{content[2]} << 8U | content[3]) <= content.size() - 4;
}

Event event_of(Failure failure) {
  switch (failure) {
    case Failure::malformed:
      return Event::handshakes_malformed;
    case Failure::old_version:
      return Event::handshakes_old_version;
    case Failure::nothing_in_common:
      return Event::handshakes_nothing_in_common;
    case Failure::unknown_name:
      return Event::handshakes_unknown_name;
    case Failure::no_protocol:
      return Event::handshakes_no_protocol;
    case Failure::client_alert:
      return Event::handshakes_declined;
    case Failure::too_long:
      return Event::handshakes_too_long;
    default:
      return Event::internal_errors;
  }
}

}  // namespace

// Judges a record by its header, so that what is not TLS costs no buffer and no handshake. Once one has begun it has
// the keys, and an alert from here could not be read.
void Layer::screen_handshake_record(Session& s) {
  const ByteView header = s.inbox.header();
  const bool too_long = s.inbox.record_size() > cipher::max_record;
  const bool fits = !too_long && s.inbox.record_size() > cipher::header_size;
  const bool is_handshake = cipher::ContentType{header[0]} == cipher::ContentType::handshake;
  if (fits && (s.handshake || is_handshake)) {
    // A header costs its sender nothing, so long records from strangers get only half of the memory.
    const PoolUse use = input_.use();
    if (s.inbox.record_size() > short_record && use.used > use.capacity / 2) {
      turn_away(s, Event::handshakes_refused, s.handshake ? ByteView{} : unprotected<Alert::internal_error>);
    }
    return;
  }

  if (s.handshake) {
    turn_away(s, Event::handshakes_malformed, {});
  } else if (starts_like_http(header)) {
    const std::size_t size = as_text(header) == "HEAD " ? plain_http_head_size : plain_http_answer.size();
    turn_away(s, Event::plain_http, {reinterpret_cast<const std::uint8_t*>(plain_http_answer.data()), size});
  } else if (starts_like_ssl2(header)) {
    turn_away(s, Event::handshakes_old_version, unprotected<Alert::protocol_version>);
  } else if (is_handshake && too_long) {
    turn_away(s, Event::handshakes_malformed, unprotected<Alert::record_overflow>);
  } else {
    turn_away(s, Event::handshakes_malformed, unprotected<Alert::unexpected_message>);
  }
}

// `answer` has static storage.
void Layer::turn_away(Session& s, Event why, ByteView answer) {
  counters_.add(why);
  const Slice slice{.bytes = answer};
  if (tcp_.enqueue(s.stream, {&slice, 1})) {
    linger(s);
  } else {
    reset(s);
  }
}

void Layer::queue_for_step(Session& s) {
  s.ListHook<Waiting>::unlink();
  (s.handshake ? continuing_ : newcomers_).push_back(s);
}

// Clients that begin a handshake and fall silent must not keep the rest out until their deadlines.
void Layer::make_way_for_newcomer(Instant now) {
  if (handshakes_ < limits_.handshakes || listening_.empty()) return;
  if (now - listening_.front().waiting_since >= limits_.patience) evict(listening_.front(), Event::handshakes_evicted);
}

// A step's output cannot wait, so there must be room for the longest.
bool Layer::has_handshake_step() const {
  const bool wanted = !continuing_.empty() || (!newcomers_.empty() && handshakes_ < limits_.handshakes);
  return wanted && ciphertext_.free_slabs() >= slabs_for_flight;
}

// Those under way go first: what they have cost so far is wasted unless they finish.
void Layer::run_handshake_step(Instant now, WallTime date) {
  Session& s = (continuing_.empty() ? newcomers_ : continuing_).pop_front();
  if (!s.handshake) {
    // Few real clients send their ClientHello in pieces, so those that do get only half of the places.
    if (handshakes_ > limits_.handshakes / 2 && !holds_whole_message(s.inbox.record())) {
      return turn_away(s, Event::handshakes_refused, unprotected<Alert::internal_error>);
    }
    s.waiting_since = now;
    s.handshake = handshaker_.begin();
    if (!s.handshake) return turn_away(s, Event::internal_errors, unprotected<Alert::internal_error>);
    ++handshakes_;
  }
  Agreement agreement;
  const Step step = s.handshake.receive(s.inbox.record(), date, agreement);
  if (!s.handshake) --handshakes_;
  if (!send_flight(s, step.output)) return;
  if (step.status == Step::Status::failed) return turn_away(s, event_of(step.failure), {});

  s.inbox.offer({});
  tcp_.resume_input(s.stream);
  if (step.status == Step::Status::done) return establish(s, agreement, now);
  if (!step.output.empty()) s.waiting_since = now;  // a record that gets no answer buys no time
  listening_.push_back(s);
}

bool Layer::send_flight(Session& s, ByteView flight) {
  while (!flight.empty()) {
    const std::size_t size = std::min(flight.size(), BufferPool::largest);
    Buffer& buffer = *ciphertext_.take(size, Claim::urgent);
    std::ranges::copy(flight.first(size), buffer.first(size).begin());
    if (!enqueue(s, buffer, size)) return false;
    flight = flight.subspan(size);
  }
  return true;
}

void Layer::establish(Session& s, Agreement& agreement, Instant now) {
  s.sealer = {provider_, std::move(agreement.keys.server)};
  s.opener = {provider_, std::move(agreement.keys.client)};
  if (!s.sealer || !s.opener) return evict(s, Event::internal_errors);
  counters_.add(Event::handshakes);
  if (agreement.resumed) counters_.add(Event::handshakes_resumed);
  if (s.sealer.version() == cipher::Version::tls12) counters_.add(Event::handshakes_tls12);

  s.phase = Session::Phase::established;
  s.max_content = agreement.max_content;
  s.application = applications_.at(static_cast<std::size_t>(agreement.protocol));
  tcp_.set_deadline(s.stream, never);
  tcp_.acknowledge(s.stream);  // if the client had the last word, Nagle's algorithm may be holding its request
  s.application->on_open(s.stream, now);
}

}  // namespace headway::tls
