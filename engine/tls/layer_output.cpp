// From the application's writes to records. They are sealed in the connection's turn to send, as far as the window is
// open, straight into the buffers that TCP sends and resends.
#include <algorithm>
#include <utility>

#include "engine/tls/layer.hpp"

namespace headway::tls {

using cipher::ContentType;
using tcp::StreamId;

bool Layer::write(StreamId stream, std::span<const Slice> slices) {
  if (!write_control(stream, slices)) return false;
  session_of(stream).promised_more = false;
  tcp_.note_response(stream);
  return true;
}

bool Layer::write_control(StreamId stream, std::span<const Slice> slices) {
  Session& s = session_of(stream);
  if (!s.established() || s.output != Session::Output::open || !s.outbox.append(slices, pieces_)) {
    counters_.add(Event::writes_refused);
    return false;
  }
  tcp_.await_room(stream);
  return true;
}

Bytes Layer::room(StreamId stream) const {
  constexpr std::uint32_t most_pieces = 512;  // of the worker's pool, however small the writes
  const Outbox& outbox = session_of(stream).outbox;
  return outbox.pieces() < most_pieces ? cc::excess(tcp_.room(stream), outbox.size()) : Bytes{};
}

void Layer::await_room(StreamId stream) {
  session_of(stream).awaits_room = true;
  tcp_.await_room(stream);
}

void Layer::promise_more(StreamId stream) {
  session_of(stream).promised_more = true;
  tcp_.promise_more(stream);
}

// While records wait for a buffer, the promise to TCP is this layer's own.
void Layer::end_response(StreamId stream) {
  Session& s = session_of(stream);
  s.promised_more = false;
  if (s.outbox.empty() || !s.waits()) tcp_.end_response(stream);
}

void Layer::abandon_response(StreamId stream) {
  session_of(stream).promised_more = false;
  tcp_.abandon_response(stream);
}

// Headers and tags are left out, so that sealing never looks like a step backwards.
Bytes Layer::queued(StreamId stream) const {
  const Session& s = session_of(stream);
  return s.outbox.size() + std::min(s.unacknowledged, tcp_.queued(stream));
}

void Layer::close(StreamId stream) {
  Session& s = session_of(stream);
  if (s.output != Session::Output::open) return;
  s.output = Session::Output::closing;
  tcp_.await_room(stream);
}

// The application is asked before each record, so that a record is short only when there is no more to put in it.
void Layer::on_writable(StreamId stream, Instant now) {
  Session& s = session_of(stream);
  if (!s.established()) return;
  if (s.waits()) return wait_for_output_buffer(s);
  for (;;) {
    if (s.awaits_room && writable(stream)) {
      s.awaits_room = false;
      s.application->on_writable(stream, now);
      if (!s.established()) return;
    }
    if (!s.has_output() || (!s.outbox.empty() && tcp_.room(stream) == Bytes{})) break;
    const bool sent = short_of_output_.empty() && send_next(s);
    if (!s.established()) return;
    if (!sent) return wait_for_output_buffer(s);
  }
  if (s.has_output() || s.awaits_room) {
    tcp_.await_room(stream);
  } else if (s.sealer.version() == cipher::Version::tls12 && !s.promised_more && key_is_worn(s)) {
    retire(s);
  }
}

// TLS 1.2 cannot change its keys, so it closes at the first pause between responses. The sealer has a gibibyte's worth
// of records in reserve for the one under way. The application finds its next write refused.
void Layer::retire(Session& s) {
  if (s.output != Session::Output::open) return;
  counters_.add(Event::keys_worn_out);
  close(s.stream);
}

// RFC 8446 §5.5.
bool Layer::key_is_worn(const Session& s) const {
  const std::uint64_t sealed = cipher::record_limit(s.sealer.algorithm()) - s.sealer.records_left();
  return s.sealer.near_limit() || sealed >= limits_.records_per_key;
}

// One record. False if there was no buffer for it, or it was the end of the session.
bool Layer::send_next(Session& s) {
  if (!s.outbox.empty()) return send_data(s);
  if (!send_alert(s, Alert::close_notify)) return false;
  s.output = Session::Output::closed;
  tcp_.close(s.stream);
  return true;
}

bool Layer::send_data(Session& s) {
  const std::size_t overhead = s.sealer.overhead();
  const Bytes framing{static_cast<std::uint32_t>(overhead)};
  const Bytes limit = s.sizer.next(tcp_.outlook(s.stream), Bytes{s.max_content} + framing) - framing;
  const Outbox::Gathered content = s.outbox.gather(limit, parts_);

  const bool updates = s.sealer.version() == cipher::Version::tls13 && (s.owes_key_update || key_is_worn(s));
  const std::size_t update_size = updates ? key_update_message.size() + overhead : 0;
  const std::size_t size = update_size + content.size.count() + overhead;
  Buffer* buffer = ciphertext_.take(size, Claim::ordinary);
  if (buffer == nullptr) return false;

  const MutableBytes out = buffer->first(size);
  if ((updates && !update_key(s, out)) ||
      s.sealer.seal(ContentType::application_data, content.parts, out.subspan(update_size)) == 0) {
    buffer->release();
    evict(s, s.sealer && s.sealer.records_left() == 0 ? Event::keys_worn_out : Event::internal_errors);
    return false;
  }
  if (!s.has_sent_data) tcp_.begin_first_flight(s.stream);
  s.has_sent_data = true;
  counters_.add(Event::records_sealed);
  counters_.add(Event::bytes_sealed, content.size.count());
  s.outbox.drop(content.size, pieces_);
  s.sizer.on_sealed(content.size + framing);
  s.unacknowledged = std::min(s.unacknowledged, tcp_.queued(s.stream)) + content.size;
  return enqueue(s, *buffer, size);
}

// RFC 8446 §4.6.3: the message is the old key's last.
bool Layer::update_key(Session& s, MutableBytes out) {
  s.owes_key_update = false;
  counters_.add(Event::key_updates_sent);
  return s.sealer.seal(ContentType::handshake, key_update_message, out) != 0 && s.sealer.update_key();
}

bool Layer::send_alert(Session& s, Alert alert) {
  const auto message = message_of(alert);
  const std::size_t size = message.size() + s.sealer.overhead();
  Buffer* buffer = ciphertext_.take(size, Claim::urgent);
  if (buffer == nullptr) return false;
  if (s.sealer.seal(ContentType::alert, message, buffer->first(size)) != 0) return enqueue(s, *buffer, size);
  buffer->release();
  reset(s);
  return false;
}

// Hands the buffer over to TCP. A record cannot be sealed twice, so a refusal is the end of the session.
bool Layer::enqueue(Session& s, Buffer& buffer, std::size_t size) {
  const Slice slice{.bytes = buffer.first(size), .pin = &buffer};
  const bool taken = tcp_.enqueue(s.stream, {&slice, 1});
  buffer.release();
  s.sent_since_mark += size;
  if (!s.ListHook<Sending>::linked()) mark_output(s, tcp_.now());
  if (!taken) reset(s);
  return taken;
}

// TCP's queue may run dry meanwhile, which it must not take for the end of the response.
void Layer::wait_for_output_buffer(Session& s) {
  if (!s.outbox.empty()) tcp_.promise_more(s.stream);
  if (s.waits()) return;
  counters_.add(Event::output_waits);
  s.waiting_since = tcp_.now();
  short_of_output_.push_back(s);
}

// A share each, in rotation.
void Layer::serve_output_waiters(Instant now) {
  constexpr std::size_t most_in_a_turn = 64;
  for (std::size_t i = 0; i < most_in_a_turn && !short_of_output_.empty(); ++i) {
    Session& s = short_of_output_.front();
    const bool responding = !s.outbox.empty() && !s.promised_more;
    const bool sent = send_share(s);
    if (!s.established()) continue;
    if (!sent) return make_way_for_output(now);
    short_of_output_.pop_front();
    if (!s.outbox.empty() && tcp_.room(s.stream) != Bytes{}) {
      s.waiting_since = now;
      short_of_output_.push_back(s);
      continue;
    }
    tcp_.await_room(s.stream);
    if (responding) tcp_.end_response(s.stream);
  }
}

// A full record's worth, so that a session whose records are still short gets as much as any. False if it needs more
// buffers for that.
bool Layer::send_share(Session& s) {
  do {
    const Bytes before = s.outbox.size();
    if (!send_next(s)) return false;
    s.share_sent += before - s.outbox.size();
  } while (!s.outbox.empty() && s.share_sent < Bytes{cipher::max_content} && tcp_.room(s.stream) != Bytes{});
  s.share_sent = Bytes{};
  return true;
}

void Layer::mark_output(Session& s, Instant now) {
  s.marked_at = now;
  s.sent_since_mark = 0;
  keeping_output_.push_back(s);
}

// Only an ACK frees a buffer, so a few clients that vanish with large windows would stop all the rest. One that has
// only stopped reading holds little, and is spared until the line has all but stopped. One goes in a turn, as its
// buffers come free at the end of the burst.
void Layer::make_way_for_output(Instant now) {
  constexpr std::size_t most_in_a_turn = 64;
  constexpr std::uint32_t paused_segments = 3;
  const bool desperate = now - short_of_output_.front().waiting_since >= limits_.patience;
  for (std::size_t i = 0; i < most_in_a_turn && !keeping_output_.empty(); ++i) {
    if (now - keeping_output_.front().marked_at < limits_.patience) return;
    Session& s = keeping_output_.pop_front();
    const Bytes held = tcp_.queued(s.stream);
    const bool overdue = held.count() > s.sent_since_mark;
    if (overdue && (desperate || held > paused_segments * tcp_.outlook(s.stream).smss)) {
      return evict(s, Event::output_evictions);
    }
    if (held != Bytes{}) mark_output(s, now);
  }
}

}  // namespace headway::tls
