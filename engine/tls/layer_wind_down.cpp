// A drain passes through the layer. It ends the handshakes itself, and waits for records that are arriving.
#include <algorithm>

#include "engine/tls/layer.hpp"

namespace headway::tls {

void Layer::on_wind_down(Instant now) {
  winding_down_since_ = now;
  for (tcp::Application* application : applications_) {
    if (application != nullptr) application->on_wind_down(now);
  }
}

// Part of a record may be a request, of which an idle application knows nothing yet. The time is given only once, so a
// client cannot keep its place with one record after another.
bool Layer::reprieve(Session& s, Instant deadline, Instant now) const {
  if (!s.inbox.partial() || s.output != Session::Output::open) return false;
  if (queued(s.stream) != Bytes{} || idle_since(s.stream, deadline) == never) return false;
  if (!s.reprieved) s.since = Stamp{now};
  s.reprieved = true;
  return now < s.since.instant(now) + tcp::last_chance;
}

// A handshake that has begun may need two more round trips, and a place in line.
bool Layer::see_off(tcp::StreamId stream, Instant deadline, Instant now) {
  Session& s = session_of(stream);
  if (s.established()) return !reprieve(s, deadline, now) && s.application->see_off(stream, deadline, now);
  if (s.phase == Session::Phase::handshake) {
    const Duration chance = s.handshake || s.waits() ? 3 * tcp::last_chance : tcp::last_chance;
    if (now < std::max(winding_down_since_, idle_since(stream, deadline)) + chance) return false;
    counters_.add(Event::handshakes_timed_out);
    linger(s);
  }
  return true;
}

}  // namespace headway::tls
