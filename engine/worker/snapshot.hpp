// A copy of one worker's state for the control thread. The worker fills it in a little each loop, into memory that
// the control thread has reserved, so asking never holds up packets and needs none of the worker's pools.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/http/events.hpp"
#include "engine/http/v2/events.hpp"
#include "engine/tcp/stack.hpp"
#include "engine/tls/events.hpp"
#include "engine/worker/seat.hpp"

namespace headway::worker {

struct WorkerStats {
  PacketCounters packets;
  Counters<tcp::Event> tcp;
  Counters<tcp::Drop> tcp_drops;
  tcp::PoolUses tcp_pools;
  tcp::Timings timings;
  Counters<http::Event> http;
  Counters<tls::Event> tls;
  Counters<http::v2::Event> http2;
  std::array<std::pair<std::string_view, PoolUse>, 32> http_pools;  // ends at the first without a name
  Duration busy{};  // in turns of the loop that had a packet or a handshake to deal with
};

struct ConnectionRow {
  ConnectionRow(const tcp::Connection& connection, const wire::IpAddress& its_local_address)
      : flow(connection.flow),
        local_address(its_local_address),
        state(connection.state),
        tls(connection.tls),
        timestamps(connection.timestamps.enabled()),
        sack(connection.sender.sack()),
        ecn(connection.sender.ecn()),
        congestion(connection.sender.settings().congestion),
        phase(connection.sender.phase()),
        send_scale(connection.send_scale),
        receive_scale(connection.receiver.scaled() ? tcp::Receiver::window_scale : 0),
        unread(connection.receiver.unread()),
        queued(connection.sender.queued()),
        flight(connection.sender.flight_size()),
        pipe(connection.sender.pipe()),
        pacing_rate(connection.sender.pacing_rate()),
        peer_window(connection.sender.peer_window()),
        window(connection.sender.window()),
        retransmissions(connection.sender.retransmissions()),
        bytes_acked(connection.sender.bytes_acked()),
        round_trip(connection.sender.round_trip()) {}

  net::Flow flow;
  wire::IpAddress local_address;
  tcp::State state;
  bool tls;
  bool timestamps;
  bool sack;
  bool ecn;
  tcp::Congestion congestion;
  tcp::Phase phase;
  std::uint8_t send_scale;
  std::uint8_t receive_scale;
  Bytes unread;
  Bytes queued;
  Bytes flight;
  Bytes pipe;
  cc::Rate pacing_rate;
  Bytes peer_window;
  cc::Window window;
  std::uint32_t retransmissions;
  std::uint64_t bytes_acked;
  tcp::RoundTrip round_trip;
};

struct Snapshot {
  WorkerStats stats;
  std::vector<ConnectionRow> connections;  // as many as its capacity
  std::vector<tcp::TrialGroups> trials;    // one for each port
  std::size_t scan_position = 0;
  std::atomic<bool> done{false};  // until then it is the worker's
};

}  // namespace headway::worker
