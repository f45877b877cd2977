// From TCP's bytes to records, and from records to the application.
//
// A record's last byte is not taken from TCP until the record has been dealt with. So TCP stops input while a record
// waits for the handshake or the application, calls again when either resumes it, and tells of a FIN only after that.
#include "engine/tls/layer.hpp"

namespace headway::tls {
namespace {

using Stage = Inbox::Stage;

constexpr Alert alert_for(cipher::Fault fault) {
  return Alert{static_cast<std::uint8_t>(fault)};
}

}  // namespace

std::size_t Layer::on_input(tcp::StreamId stream, ByteView bytes, Instant now) {
  Session& s = session_of(stream);
  ByteView rest = bytes;
  for (bool flowing = true; flowing && !rest.empty() && s.reads();) {
    switch (s.inbox.stage()) {
      case Stage::header:
        read_header(s, rest, now);
        break;
      case Stage::body:
        flowing = read_body(s, rest, now);
        break;
      case Stage::whole:
        flowing = false;
        break;
      case Stage::content:
        flowing = deliver(s, now);
        if (flowing) rest = rest.subspan(1);
        break;
    }
  }
  // RFC 8446 §6.1: what follows a closure is ignored.
  if (!s.reads()) return bytes.size();
  if (s.inbox.has_buffer()) note_kept_buffer(s, now);
  return bytes.size() - rest.size();
}

void Layer::read_header(Session& s, ByteView& bytes, Instant now) {
  const ByteView start = bytes;
  const bool fresh = s.inbox.empty();
  bytes = bytes.subspan(s.inbox.add_header(bytes));
  if (s.inbox.stage() == Stage::header) return;
  if (!s.established()) {
    screen_handshake_record(s);
  } else if (const cipher::Fault fault = s.opener.check_header(s.inbox.header()); fault != cipher::Fault::none) {
    fail(s, Event::bad_records, alert_for(fault));
  } else if (fresh && s.inbox.record_size() <= start.size()) {
    // The usual request lies in one segment, and is decrypted straight out of it.
    Buffer* buffer = input_.take(s.inbox.record_size(), Claim::urgent);
    if (buffer == nullptr) return;
    s.inbox.adopt(*buffer);
    const ByteView record = start.first(s.inbox.record_size());
    bytes = start.subspan(record.size() - 1);
    on_record(s, s.opener.open(record, s.inbox.record().subspan(cipher::header_size)), now);
  }
}

// False if it must wait for a buffer. A short record does not wait behind long ones.
bool Layer::read_body(Session& s, ByteView& bytes, Instant now) {
  const bool is_short = s.inbox.record_size() <= short_record;
  if (!s.inbox.has_buffer()) {
    if (s.ListHook<Reading>::linked()) return false;
    if (!(is_short || short_of_input_.empty()) || !take_input_buffer(s, bytes.size())) {
      counters_.add(Event::input_waits);
      is_short ? short_of_input_.push_front(s) : short_of_input_.push_back(s);
      return false;
    }
  }
  const std::size_t taken = s.inbox.add_body(bytes);
  const bool whole = s.inbox.stage() == Stage::whole;
  bytes = bytes.subspan(whole ? taken - 1 : taken);
  if (whole && s.established()) {
    on_record(s, s.opener.open(s.inbox.record()), now);
  } else if (whole) {
    queue_for_step(s);
  }
  return true;
}

// The pool's reserve is for short records. A stranger must show some of one first, since a header costs it nothing.
bool Layer::take_input_buffer(Session& s, std::size_t at_hand) {
  const std::size_t size = s.inbox.record_size();
  const bool urgent = size <= short_record && (s.established() || at_hand >= (size - cipher::header_size) / 4);
  Buffer* buffer = input_.take(size, urgent ? Claim::urgent : Claim::ordinary);
  if (buffer != nullptr) s.inbox.adopt(*buffer);
  return buffer != nullptr;
}

void Layer::note_kept_buffer(Session& s, Instant now) {
  if (s.ListHook<Reading>::linked()) return;
  s.buffer_taken_at = now;
  keeping_input_.push_back(s);
}

// Clients that leave records unfinished must not keep the rest from sending theirs.
void Layer::serve_input_waiters(Instant now) {
  constexpr std::size_t most_in_a_turn = 64;
  for (std::size_t i = 0; i < most_in_a_turn && !short_of_input_.empty(); ++i) {
    const bool is_short = short_of_input_.front().inbox.record_size() <= short_record;
    const Duration patience = is_short ? limits_.patience / 4 : limits_.patience;
    if (take_input_buffer(short_of_input_.front(), 0)) {
      Session& s = short_of_input_.pop_front();
      note_kept_buffer(s, now);
      tcp_.resume_input(s.stream);
    } else if (!keeping_input_.empty() && now - keeping_input_.front().buffer_taken_at >= patience) {
      evict(keeping_input_.front(), Event::input_evictions);
    } else {
      return;
    }
  }
}

void Layer::on_record(Session& s, const cipher::Opened& opened, Instant now) {
  if (!opened) return fail(s, Event::bad_records, alert_for(opened.fault));
  s.inbox.offer(opened.content);
  if (opened.content.size() > s.max_content) return fail(s, Event::bad_records, Alert::record_overflow);  // RFC 6066 §4
  counters_.add(Event::records_opened);

  const Signal signal = s.signals.read(s.opener.version(), opened.type, opened.content, limits_, now);
  if (signal.kind == Signal::Kind::data) return counters_.add(Event::bytes_opened, opened.content.size());
  s.inbox.consume(opened.content.size());
  on_signal(s, signal, now);
}

void Layer::on_signal(Session& s, Signal signal, Instant now) {
  switch (signal.kind) {
    case Signal::Kind::closure:
      return on_close_notify(s, now);
    case Signal::Kind::peer_error:
      return evict(s, Event::alerts_received);
    case Signal::Kind::key_update_request:
      s.owes_key_update = true;  // RFC 8446 §4.6.3: one, ahead of our next data, answers any number
      [[fallthrough]];
    case Signal::Kind::key_update:
      counters_.add(Event::key_updates_received);
      if (!s.opener.update_key()) fail(s, Event::internal_errors, Alert::internal_error);
      return;
    case Signal::Kind::renegotiation:
      counters_.add(Event::renegotiations_refused);
      if (s.output != Session::Output::closed && !send_alert(s, Alert::no_renegotiation)) reset(s);
      return;
    case Signal::Kind::flood:
      return fail(s, Event::floods, signal.alert);
    case Signal::Kind::violation:
      return fail(s, Event::bad_records, signal.alert);
    default:
      return;
  }
}

// RFC 8446 §6.1 ends the client's direction alone. RFC 5246 §7.2.1 ends both, and drops what we had yet to send.
void Layer::on_close_notify(Session& s, Instant now) {
  if (s.opener.version() == cipher::Version::tls13 || s.output == Session::Output::closed) return end_input(s, now);
  if (send_alert(s, Alert::close_notify)) {
    linger(s);
  } else {
    reset(s);
  }
}

// False if the application has left some.
bool Layer::deliver(Session& s, Instant now) {
  if (!s.inbox.content().empty()) {
    s.inbox.consume(s.application->on_input(s.stream, s.inbox.content(), now));
    if (!s.inbox.content().empty()) return false;
  }
  s.inbox.clear();
  s.ListHook<Reading>::unlink();
  return true;
}

// A FIN with no close_notify may be a forgery that cuts the input short. HTTP's own framing shows whether it has.
void Layer::on_input_end(tcp::StreamId stream, Instant now) {
  Session& s = session_of(stream);
  if (!s.reads()) return;
  if (!s.established()) return turn_away(s, Event::handshakes_abandoned, {});
  counters_.add(Event::closes_without_notify);
  end_input(s, now);
}

void Layer::end_input(Session& s, Instant now) {
  s.input_ended = true;
  s.inbox.clear();
  s.ListHook<Reading>::unlink();
  s.opener = {};
  s.application->on_input_end(s.stream, now);
}

}  // namespace headway::tls
