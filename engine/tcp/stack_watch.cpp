// RFC 6928 §12: what each first flight teaches about its client's network, and what a new connection makes of that.
// And how long each response takes.
#include "engine/tcp/stack.hpp"

namespace headway::tcp {
namespace {

// §12 concerns only windows larger than RFC 3390 allows.
bool exceeds_rfc3390(Bytes window, Bytes smss) {
  return window > cc::initial_window({.policy = cc::InitialWindow::Policy::rfc3390}, smss);
}

}  // namespace

void Stack::before_opening(Connection& c) {
  const Settings& settings = c.sender.settings();
  const Bytes smss = c.sender.window().smss;
  if (fallbacks_ != nullptr && settings.fallback && fallbacks_->applies_to(c.flow.remote, now()) &&
      exceeds_rfc3390(cc::initial_window(settings.initial_window, smss), smss)) {
    c.sender.opening().fall_back();
    events_.add(Event::fallback_connections);
  }
  if (c.tls) c.sender.opening().put_off();
  if (!trials_.running()) return;
  trials_.on_open(c);
  trials_.observe(c, events_);
}

// It need not start with a response, so its time is taken here.
void Stack::begin_first_flight(StreamId stream) {
  Connection& c = connection(stream);
  c.sender.opening().begin(c.sender.max());
  c.first_response.on_write(now());
}

// The path's delay rather than SRTT, since it leaves out the ACKs that a client may have held back.
void Stack::time_response(Connection& c) {
  const Duration age = c.response.age(now());
  c.response.stop();
  timings_.last_byte.add(age);
  if (c.sender.path_delay().known()) timings_.round_trip.add(c.sender.path_delay().smoothed());
  if (trials_.running()) trials_.on_response(c, age);
}

// Data goes only after the handshake, so a forged source address gives no evidence against its network.
[[gnu::noinline]] void Stack::report_first_flight(Connection& c) {
  OpeningFlight& flight = c.sender.opening();
  const FlightOutcome outcome = flight.take_news();
  const Settings& settings = c.sender.settings();
  if (fallbacks_ == nullptr || !settings.fallback || !exceeds_rfc3390(flight.size(), c.sender.window().smss)) return;

  using Effect = FallbackTable::Effect;
  if (c.first_response.idle()) c.first_response = c.response;
  const Evidence evidence{.client = c.flow.remote, .began = c.first_response.began(now()), .outcome = outcome};
  const Effect effect = fallbacks_->record(worker_, evidence, now(), settings.fallback_duration);
  if (effect == Effect::fell_back) events_.add(Event::fallbacks);
  if (effect == Effect::revoked) events_.add(Event::fallbacks_revoked);
  if (effect == Effect::no_room) events_.add(Event::fallback_table_full);
}

}  // namespace headway::tcp
