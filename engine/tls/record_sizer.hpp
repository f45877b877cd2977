// How long a connection's next record should be. One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/tcp/outlook.hpp"

namespace headway::tls {

// A client can read nothing of a record until it has all of it, and a long record is the cheaper for both ends. So
// records start at a segment each, and grow with what has been sent since the connection was last idle.
class RecordSizer {
 public:
  // On the wire. `full` is the longest that the peer takes.
  [[nodiscard]] Bytes next(const tcp::Outlook& tcp, Bytes full) {
    if (tcp.idle) sent_ = Bytes{};
    const Bytes wanted = sent_ < single_segments * tcp.smss ? tcp.smss : sent_ / growth_divisor;

    // Measured from the next byte that TCP will send. No record waits on a window that the client may never open, and
    // an early one does not wait for the next flight either.
    Bytes end = std::min(tcp.unsent + std::min(wanted, tcp.cwnd), tcp.receiver_room);
    if (wanted < full) end = std::min(end, tcp.congestion_room);
    if (end >= tcp.unsent + full) return full;

    const Bytes soonest = tcp.unsent + shortest + tcp.smss - Bytes{1};
    end = std::max(end, soonest);
    return std::min(end - end % tcp.smss - tcp.unsent, full);
  }

  void on_sealed(Bytes size) { sent_ = std::min(sent_ + size, grown); }

 private:
  static constexpr std::uint32_t single_segments = 10;  // RFC 6928's first flight
  static constexpr std::uint32_t growth_divisor = 4;
  static constexpr Bytes shortest{64};  // that is worth its header and tag
  static constexpr Bytes grown{1U << 20U};

  Bytes sent_;
};

}  // namespace headway::tls
