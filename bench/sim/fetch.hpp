// One connection of a simulation: who its client is, what it asks for, and how that went. Plain values.
#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

#include "bench/sim/packet.hpp"
#include "engine/wire/address.hpp"

namespace headway::sim {

inline constexpr Bytes request_size{100};

// What a client's TCP offers, and how it acknowledges.
struct ReceiverSettings {
  std::uint16_t mss = 1460;
  bool sack = true;
  bool dsack = true;  // with `sack`
  bool timestamps = true;
  bool ecn = false;
  unsigned ack_every = 2;  // segments
  Duration ack_delay = std::chrono::milliseconds{40};
  unsigned quick_acks = 0;  // so many segments at the start are each acknowledged at once
  Offset buffer = 16 << 20;

  // The application stops reading at this place, for so long.
  Offset pause_at = 0;
  Duration pause{};
};

// Each is the share of ACKs, in percent, that get this treatment.
struct Misbehaviour {
  int divided_acks = 0;       // RFC 5681 §3.1: many ACKs, each for a part of what arrived
  int forged_duplicates = 0;  // RFC 5681 §3.2
  int unsent_acks = 0;        // RFC 9293 §3.10.7.4: an ACK of data that has not been sent
  int false_sacks = 0;
  int reneging = 0;  // RFC 2018 §8: what was selectively acknowledged is thrown away

  [[nodiscard]] bool any() const { return divided_acks + forged_duplicates + unsent_acks + false_sacks + reneging > 0; }
};

// What the server may be short of.
struct Hardship {
  int refusals = 0;  // the percentage of sends that find its device busy
  std::uint32_t scoreboard_records = 65'536;
};

struct Fetch {
  wire::IpAddress address = wire::IpAddress::v4(std::array<std::uint8_t, 4>{203, 0, 113, 1});
  std::uint16_t port = 0;  // which of the scenario's ports serves it
  ReceiverSettings receiver;
  Misbehaviour misbehaviour;

  std::vector<Offset> responses;  // their sizes; each is asked for when the last has come, and `think` has passed
  Duration think{};
  bool server_closes = false;  // with the last byte; otherwise the client does, when it has that

  // A visit begins when all of the one before has arrived. The fetch begins `start` into its visit.
  unsigned visit = 0;
  Duration start{};
  bool background = false;  // nothing waits for it

  [[nodiscard]] Offset size() const { return std::accumulate(responses.begin(), responses.end(), Offset{0}); }
};

// As seen on the wire. Counts are of segments with data.
struct FetchResult {
  Instant started = never;    // the first SYN left
  Instant requested = never;  // the first request left
  Instant finished = never;   // the last byte arrived, in order
  Offset received = 0;
  std::uint64_t segments = 0;
  std::uint64_t retransmissions = 0;
  std::uint64_t dropped = 0;
  std::uint64_t marked = 0;
  std::uint64_t duplicates = 0;  // reached a client that had all of their bytes
  std::uint64_t timeouts = 0;
  std::uint64_t first_flight = 0;  // sent before any word from the client about them
  bool first_flight_lost = false;  // the path dropped some of those

  [[nodiscard]] bool complete() const { return finished != never; }
  [[nodiscard]] Duration time_to_last_byte() const { return finished - started; }
};

}  // namespace headway::sim
