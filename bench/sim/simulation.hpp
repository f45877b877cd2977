// Runs a scenario in virtual time: one server, one path, and any number of clients at its far end. The outcome follows
// from the scenario alone.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bench/path/model.hpp"
#include "bench/sim/fetch.hpp"
#include "engine/tcp/counters.hpp"
#include "engine/tcp/settings.hpp"

namespace headway::tcp {
class Sender;
}

namespace headway::sim {

inline constexpr std::size_t most_fetches = 50'000;

// A port that listens, with these settings and nothing else.
tcp::PortSettings port_with(const tcp::Settings& settings);

// A stretch at the far end of the path that takes only smaller packets.
struct Tunnel {
  Bytes mtu{65'535};
  bool silent = false;  // its ICMP is filtered, which makes it a black hole
};

// To follow a path's description. Nothing if there is no tunnel.
std::string describe(Tunnel tunnel);

struct Scenario {
  std::vector<tcp::PortSettings> ports;
  path::TwoWay path;  // its seed is the scenario's
  Tunnel tunnel;
  std::vector<Fetch> fetches;  // in order of visit
  Duration between_visits = std::chrono::seconds{1};
  Duration limit = std::chrono::hours{24};

  // For the stress test.
  bool until_closed = false;  // go on until the server has let go of every connection
  Hardship hardship;
  // A connection that has made no progress for so long meets no more random loss. So bad luck cannot end it.
  std::optional<Duration> mercy;
};

struct Outcome {
  std::vector<FetchResult> fetches;
  path::Counters path;  // towards the clients
  Counters<tcp::Event> events;
  Duration busy{};              // from each visit's first SYN to its last byte, summed
  Offset background_bytes = 0;  // what arrived in the background meanwhile
  std::string fault;            // why the run is no good, if it is not
};

// Sees a run from the server's interface. `sender` is null before the handshake's end and after the connection's.
class Observer {
 public:
  virtual void on_sent(const Packet& /*packet*/, const path::Fate& /*fate*/, const tcp::Sender* /*sender*/,
                       Instant /*now*/) {}
  // Before the stack has seen the packet, and after.
  virtual void on_arrival(const Packet& /*packet*/, Instant /*now*/) {}
  virtual void on_processed(std::size_t /*fetch*/, const tcp::Sender* /*sender*/, Instant /*now*/) {}
  // A retransmission timer has expired.
  virtual void on_timeout(std::size_t /*fetch*/, Instant /*now*/) {}
  // The server is about to hear that a packet was too big.
  virtual void on_too_big(std::size_t /*fetch*/) {}

 protected:
  ~Observer() = default;
};

Outcome simulate(const Scenario& scenario, std::span<Observer* const> observers = {});

}  // namespace headway::sim
