// A drain passes through the layer. It has only the handshakes to end for itself.
#include <algorithm>

#include "engine/tls/layer.hpp"

namespace headway::tls {

void Layer::on_wind_down(Instant now) {
  winding_down_since_ = now;
  for (tcp::Application* application : applications_) {
    if (application != nullptr) application->on_wind_down(now);
  }
}

// A handshake that has begun may need two more round trips, and a place in line.
bool Layer::see_off(tcp::StreamId stream, Instant deadline, Instant now) {
  Session& s = session_of(stream);
  if (s.established()) return s.application->see_off(stream, deadline, now);
  if (s.phase == Session::Phase::handshake) {
    const Duration chance = s.handshake || s.waits() ? 3 * tcp::last_chance : tcp::last_chance;
    if (now < std::max(winding_down_since_, idle_since(stream, deadline)) + chance) return false;
    counters_.add(Event::handshakes_timed_out);
    linger(s);
  }
  return true;
}

}  // namespace headway::tls
