// Connections in SYN-RECEIVED, cut down to what that state needs (RFC 4987 §3.5). They count toward no other limit,
// since their addresses may be forged. One worker owns them.
#pragma once

#include <cstdint>

#include "engine/base/timer_wheel.hpp"
#include "engine/tcp/connection.hpp"

namespace headway::tcp {

struct HalfOpen : Timer {
  HalfOpen(const net::Flow& its_flow, FlowHash its_hash, const Handshake& its_handshake,
           const wire::MacAddress& its_via, Instant its_deadline)
      : flow(its_flow), hash(its_hash), via(its_via), handshake(its_handshake), deadline(its_deadline) {}

  [[nodiscard]] Receiver receiver() const {
    return {handshake.irs + Bytes{1}, handshake.rmss, handshake.send_scale.has_value()};
  }
  [[nodiscard]] Instant resend_at() const {
    return answered_at + backed_off(handshake.settings->initial_rto, timeouts);
  }

  net::Flow flow;
  FlowHash hash;
  ReplyLimit reply_limit;
  wire::MacAddress via;  // whence the SYN came
  std::uint8_t timeouts = 0;
  std::uint8_t repeated_syns = 0;
  Handshake handshake;
  Instant answered_at;  // by the latest SYN-ACK
  Instant deadline;
};
static_assert(sizeof(HalfOpen) <= 2 * cache_line);

}  // namespace headway::tcp
