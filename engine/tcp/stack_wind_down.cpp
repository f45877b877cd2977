// The workers' side of a drain: a hand goes round the table, again and again, until no connection matters any more.
#include <algorithm>

#include "engine/tcp/stack.hpp"

namespace headway::tcp {

// A round can miss an entry that moves, so it is the excused that are counted, and the rest matter until they are seen.
std::size_t Stack::wind_down(Instant now) {
  if (!wind_down_.begun()) {
    wind_down_.began = wind_down_.rests_until = now;
    for (Application* application : applications_) {
      if (application != nullptr) application->on_wind_down(now);
    }
  }

  // A forged SYN's handshake never ends, and one by cookie leaves no trace. So both are given only a short time.
  const std::size_t handshakes = std::max<std::size_t>(half_open_.use().used, events_[Event::cookies_sent] > 0 ? 1 : 0);
  return connections_.use().used - wind_down_.excused + (now < wind_down_.began + last_chance ? handshakes : 0);
}

// Fewer than a burst has turns for, so that the FINs form no queue in front of the responses.
void Stack::see_some_off() {
  constexpr std::size_t most_connections = 32;
  constexpr std::size_t most_steps = 32;
  constexpr std::size_t slots_in_a_step = 64;
  constexpr Duration rest = std::chrono::milliseconds{10};

  std::size_t seen = 0;
  for (std::size_t step = 0; step < most_steps && seen < most_connections; ++step) {
    wind_down_.hand = connections_.scan(wind_down_.hand, slots_in_a_step, [&](const Connection& c) {
      ++seen;
      see_off(connection(stream_of(c)));
    });
    if (wind_down_.hand != 0) continue;
    wind_down_.rests_until = now() + rest;
    return;
  }
}

// Many an idle client has vanished, and will never acknowledge our FIN. One whose window is shut is still there, and a
// reset could destroy what it has yet to read.
void Stack::see_off(Connection& c) {
  if (c.finished() || c.excused) return;
  if (c.state == State::fin_wait_2) {
    c.excused = true;
    ++wind_down_.excused;
  } else if (application_of(c).see_off(stream_of(c), c.application_deadline, now()) && c.state_deadline == never &&
             c.sender.peer_window() != Bytes{}) {
    c.state_deadline = now() + last_chance;
    timers_.wake_by(c, c.state_deadline);
  }
}

}  // namespace headway::tcp
