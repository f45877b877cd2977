// Who may have a connection, and who gives one up when there are too few.
#include "engine/tcp/stack.hpp"

namespace headway::tcp {

bool Stack::admits(const net::Flow& flow) {
  if (connections_.full()) {
    drops_.add(Drop::table_full);
  } else if (census_.full(flow.remote)) {
    drops_.add(Drop::prefix_full);
  } else {
    return true;
  }
  return false;
}

// A hand goes round the table, and at each step the connection that has been idle for longest goes. When it finds none
// it rests, so that a table full of active connections costs next to nothing.
void Stack::evict_idle() {
  constexpr std::size_t most_steps = 32;
  constexpr std::size_t slots_in_a_step = 64;
  constexpr Duration rest = std::chrono::microseconds{250};

  for (std::size_t step = 0; step < most_steps && crowded() && now() >= hand_rests_until_; ++step) {
    const Connection* oldest = nullptr;
    Instant oldest_since = now() - least_idle_time;
    hand_ = connections_.scan(hand_, slots_in_a_step, [&](const Connection& c) {
      const Instant since = idle_since(c);
      if (since > oldest_since) return;
      oldest = &c;
      oldest_since = since;
    });
    if (oldest == nullptr) {
      hand_rests_until_ = now() + rest;
    } else {
      // With a reset, since after a FIN the place would be free only when the client chose.
      Connection& c = connection(stream_of(*oldest));
      reset(c, Event::idle_evictions);
      release(c);
    }
  }
}

Instant Stack::idle_since(const Connection& c) const {
  if (c.finished() || c.sender.queued() != Bytes{} || c.receiver.has_unread()) return never;
  return application_of(c).idle_since(stream_of(c), c.application_deadline);
}

}  // namespace headway::tcp
