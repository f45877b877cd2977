// Every bound of one worker's TCP. A plain value.
#pragma once

#include <chrono>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/tcp/receive_buffer.hpp"

namespace headway::tcp {

// The sizes of one worker's tables and pools. Each is at least 1.
struct Limits {
  std::uint32_t connections = 0;
  std::uint32_t time_wait = 0;
  std::uint32_t send_pieces = 0;
  std::uint32_t receive_pages = 0;
  std::uint32_t scoreboard_records = 65'536;  // beyond the few that each connection is sure of

  std::uint32_t prefix_connections = 262'144;  // from one /24 or /48
  // For one connection.
  Bytes reassembly = ReceiveBuffer::capacity;  // how far beyond a gap bytes are kept
  std::uint32_t scoreboard = 65'536;           // records

  std::uint32_t half_open = 8192;                         // beyond these, SYN cookies; may be 0
  Duration handshake_timeout = std::chrono::seconds{63};  // from the first SYN
  std::uint32_t challenge_rate = 10;                      // ACKs a second for the segments that one connection rejects
  std::uint32_t reset_rate = 1000;                        // a second to one /24 or /48, for segments of no connection
  Bytes min_mss{64};
  Bytes min_path_mtu{576};  // IPv6's is at least 1280

  static Limits for_connections(std::uint32_t connections);

  // Takes on those that a running stack can change, since nothing is sized by them.
  void reload(const Limits& other) {
    handshake_timeout = other.handshake_timeout;
    challenge_rate = other.challenge_rate;
    min_mss = other.min_mss;
    min_path_mtu = other.min_path_mtu;
  }
};

}  // namespace headway::tcp
