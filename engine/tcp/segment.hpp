// What TCP hands to the layer below: descriptions of segments, not packets. Used on one worker.
#pragma once

#include "engine/net/flow.hpp"
#include "engine/tcp/send_queue.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::tcp {

// The most that one Segment describes. An IP packet can hold it, so a device with TSO can take it whole.
inline constexpr Bytes longest_run{64'000};
inline constexpr std::uint32_t most_segments_in_run = 64;

// One segment or, if the payload is longer than `mss`, a run of them. Each of a run has this header, with its own
// sequence number, with CWR on the first alone, and with PSH and FIN on the last alone.
struct Segment {
  net::Flow flow;
  wire::TcpHeader header;
  Payload payload;
  Bytes mss;
  wire::Ecn ecn = wire::Ecn::not_ect;  // for the IP header
};

class Link {
 public:
  // Takes all of the segment, or returns false and takes none. A refusal is no loss: data waits for its turn and is
  // offered again. A link that keeps the payload past this call holds its pins.
  [[nodiscard]] virtual bool send(const Segment& segment) = 0;

  // Sends a bare segment to an address that may be forged, in answer to a frame that came `via` that station. A link
  // spends on these only what proven peers can spare.
  [[nodiscard]] virtual bool answer(const net::Flow& flow, const wire::TcpHeader& header,
                                    const wire::MacAddress& /*via*/) {
    return send({.flow = flow, .header = header});
  }

  // A retransmission timer expired: the next hop may have gone (RFC 1122 §3.3.1.4).
  virtual void suspect(const net::Flow& flow) = 0;

 protected:
  ~Link() = default;
};

}  // namespace headway::tcp
