// The transmission control block: the parts of one connection, side by side. One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/base/timer_wheel.hpp"
#include "engine/net/flow.hpp"
#include "engine/tcp/handshake.hpp"
#include "engine/tcp/path_mtu.hpp"
#include "engine/tcp/receiver.hpp"
#include "engine/tcp/reply_limit.hpp"
#include "engine/tcp/response_clock.hpp"
#include "engine/tcp/secrets.hpp"
#include "engine/tcp/sender.hpp"
#include "engine/tcp/timestamps.hpp"

namespace headway::tcp {

// RFC 9293 §3.3.2. LISTEN is a port's setting, SYN-RECEIVED is a HalfOpen, and we never open actively.
enum class State : std::uint8_t {
  established,
  fin_wait_1,
  fin_wait_2,
  close_wait,
  closing,
  last_ack,
  time_wait,  // only until the end of the segment's processing: then it moves to a table of its own
  closed,
};

std::string_view name_of(State state);

// Tags the list of connections that have something to send or to tell the application.
struct Ready {};

struct alignas(cache_line) Connection : Timer, ListHook<Ready> {
  Connection(const net::Flow& its_flow, FlowHash its_hash, const Handshake& handshake)
      : flow(its_flow),
        hash(its_hash),
        timestamps(handshake.timestamps),
        send_scale(handshake.send_scale.value_or(0)),
        tls(handshake.tls),
        path_mtu(handshake.smss),
        receiver(handshake.irs + Bytes{1}, handshake.rmss, handshake.send_scale.has_value()),
        sender(*handshake.settings, handshake.iss + Bytes{1}, handshake.smss, handshake.extensions) {}

  [[nodiscard]] bool finished() const { return state == State::time_wait || state == State::closed; }
  [[nodiscard]] bool peer_has_closed() const {
    return state != State::established && state != State::fin_wait_1 && state != State::fin_wait_2;
  }
  [[nodiscard]] bool may_write_again(Instant now) const {
    return (awaits_writable && sender.writable()) || (awaits_room && sender.room(now) != Bytes{});
  }
  // All that was written is acknowledged, and the application waits to write no more.
  [[nodiscard]] bool response_has_ended() const {
    return response.may_stop() && sender.queued() == Bytes{} && !awaits_writable && !awaits_room;
  }
  [[nodiscard]] Instant next_deadline() const {
    return std::min(std::min(sender.deadline(), receiver.ack_deadline()),
                    std::min(state_deadline, application_deadline));
  }

  net::Flow flow;
  FlowHash hash;
  TimestampState timestamps;
  ReplyLimit reply_limit;
  State state = State::established;
  std::uint8_t send_scale;

  // Where the application stands.
  bool tls : 1 = false;  // which application it is, by the listener
  bool input_paused : 1 = false;
  bool input_ended : 1 = false;
  bool awaits_writable : 1 = false;
  bool awaits_room : 1 = false;

  bool by_cookie : 1 = false;
  bool excused : 1 = false;  // a drain need not wait for it

  ResponseClock response;
  PathMtu path_mtu;
  Receiver receiver;
  Sender sender;
  Instant state_deadline = never;  // in FIN-WAIT-2, or in a drain
  Instant application_deadline = never;
  ResponseClock first_response;  // kept, since a loss in its flight may prove to be none only during a later one
};

}  // namespace headway::tcp
