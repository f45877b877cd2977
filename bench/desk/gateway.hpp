// The router between the clients and one worker: segments on one side, frames on the other. That worker's thread owns
// it.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string_view>
#include <vector>

#include "bench/desk/load.hpp"
#include "engine/wire/parse.hpp"

namespace headway::desk {

// RFC 2544 §C.2.2 sets 198.18.0.0/15 aside for benchmarks. The clients are in its upper half.
inline constexpr std::string_view edge_prefix = "198.18.0.1/24";
inline constexpr std::string_view gateway_address = "198.18.0.2";
inline constexpr wire::MacAddress edge_mac{{2, 0, 0, 0, 0, 1}};
inline constexpr std::uint16_t http_port = 80;
inline constexpr std::uint16_t https_port = 443;
inline constexpr Bytes client_mss{1460};

// A client's end of a connection: 198.19.0.0 plus `host`, and a port.
struct Peer {
  std::uint16_t host = 0;
  std::uint16_t port = 0;
};

// From the edge.
struct Segment {
  Peer peer;
  wire::TcpHeader header;
  ByteView data;
};

class Gateway {
 public:
  using Frame = std::vector<std::uint8_t>;

  explicit Gateway(const Load& load);

  // Fills in the ports, the window and the load's options. `echo` is the edge's latest timestamp.
  void send(Peer peer, wire::TcpHeader header, std::uint32_t echo = 0, ByteView data = {});
  // Nothing for ARP, which it answers. Throws if the frame is unsound.
  std::optional<Segment> receive(ByteView frame);

  Instant now;
  std::deque<Frame> backlog;  // for the worker

 private:
  void answer_arp(ByteView body);

  const Load& load_;
  wire::Envelope envelope_;
};

}  // namespace headway::desk
