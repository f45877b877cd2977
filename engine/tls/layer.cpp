// A session's life: its start, its deadlines and the ways in which it ends.
#include "engine/tls/layer.hpp"

#include <algorithm>
#include <utility>

namespace headway::tls {

using tcp::StreamId;

Layer::Layer(tcp::Stack& tcp, cipher::Provider& provider, Handshaker& handshaker, BufferPool& ciphertext,
             const Limits& limits)
    : tcp_(tcp),
      provider_(provider),
      handshaker_(handshaker),
      ciphertext_(ciphertext),
      limits_(limits),
      sessions_(limits.connections),
      places_(limits.connections),
      pieces_(limits.plaintext_pieces),
      input_memory_(limits.input_memory),
      input_({static_cast<std::uint8_t*>(input_memory_.data()), limits.input_memory}) {}

void Layer::on_open(StreamId stream, Instant now) {
  places_[static_cast<std::size_t>(stream)] = sessions_.index_of(sessions_.create(stream));  // one for each connection
  session_of(stream).since = Stamp{now};
  tcp_.set_deadline(stream, now + limits_.handshake_timeout);
}

tcp::Remote Layer::remote(StreamId stream) const {
  return {.address = tcp_.remote(stream).address, .secure = true};
}

tcp::Figures Layer::figures(StreamId stream) const {
  const Session& s = session_of(stream);
  tcp::Figures figures = tcp_.figures(stream);
  figures.unsent = s.outbox.size() + std::min(s.unacknowledged, figures.unsent);
  figures.tls = s.sealer && s.sealer.version() == cipher::Version::tls12 ? "TLSv1.2" : "TLSv1.3";
  return figures;
}

// The stream's one deadline is the application's while it has the stream, and ours before and after.
void Layer::on_deadline(StreamId stream, Instant now) {
  Session& s = session_of(stream);
  if (s.established()) return s.application->on_deadline(stream, now);
  if (s.phase == Session::Phase::handshake) counters_.add(Event::handshakes_timed_out);
  reset(s);
}

void Layer::on_close(StreamId stream) {
  Session& s = session_of(stream);
  if (s.phase == Session::Phase::handshake) counters_.add(Event::handshakes_abandoned);
  dismantle(s);
  sessions_.destroy(&s);
}

Instant Layer::idle_since(StreamId stream, Instant deadline) const {
  const Session& s = session_of(stream);
  if (s.established()) return s.has_output() ? never : s.application->idle_since(stream, deadline);
  return s.phase == Session::Phase::handshake ? s.since.instant(deadline) : deadline - limits_.linger;
}

// RFC 8446 §6.2, RFC 5246 §7.2.2: after a fatal alert, nothing more is sent or read.
void Layer::fail(Session& s, Event why, Alert alert) {
  counters_.add(why);
  if (s.output != Session::Output::closed && send_alert(s, alert)) {
    linger(s);
  } else {
    reset(s);
  }
}

// Ends TLS now, and TCP in good order: a reset could destroy our last words before the client has read them.
void Layer::linger(Session& s) {
  dismantle(s);
  tcp_.close(s.stream);
  tcp_.resume_input(s.stream);
  tcp_.set_deadline(s.stream, tcp_.now() + limits_.linger);
}

// The application may be in the middle of using the session, so the rest waits for on_close().
void Layer::reset(Session& s) {
  s.phase = Session::Phase::over;
  s.ListHook<Waiting>::unlink();
  s.ListHook<Reading>::unlink();
  s.ListHook<Sending>::unlink();
  tcp_.abort(s.stream);
}

// Frees at once what others are waiting for.
void Layer::evict(Session& s, Event why) {
  counters_.add(why);
  dismantle(s);
  tcp_.abort(s.stream);
}

// Lets go of the application, the buffers and the keys. Never from within a call of the application's.
void Layer::dismantle(Session& s) {
  s.phase = Session::Phase::over;
  if (s.application != nullptr) std::exchange(s.application, nullptr)->on_close(s.stream);
  s.ListHook<Waiting>::unlink();
  s.ListHook<Reading>::unlink();
  s.ListHook<Sending>::unlink();
  s.inbox.clear();
  s.outbox.drop(s.outbox.size(), pieces_);
  if (s.handshake) --handshakes_;
  s.handshake = {};
  if (s.sealer) s.sealer = {};
  if (s.opener) s.opener = {};
}

}  // namespace headway::tls
