// What a sender keeps only while it has data outstanding, or a retransmission whose fate it has yet to hear. Reno
// without SACK needs none of it. One worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/tcp/controller.hpp"
#include "engine/tcp/rack.hpp"
#include "engine/tcp/scoreboard.hpp"
#include "engine/tcp/spurious.hpp"
#include "engine/tcp/tail_probe.hpp"

namespace headway::tcp {

enum class Phase : std::uint8_t {
  open,
  reduced,   // by an ECN mark, within the last round trip
  recovery,  // fast recovery
  timeout,   // repairing after one
};

constexpr std::string_view name_of(Phase phase) {
  return std::to_array<std::string_view>({"open", "reduced", "recovery", "timeout"})
      .at(static_cast<std::size_t>(phase));
}

// Without SACK, each duplicate ACK stands for a segment that has left the network (RFC 9937 §6.2). Forged ones can
// claim no more than was outstanding behind the gap when the first came.
class PresumedDeliveries {
 public:
  [[nodiscard]] Bytes size() const { return size_; }

  [[nodiscard]] bool on_duplicate(Bytes outstanding, Bytes smss) {
    if (!unclaimed_) unclaimed_ = cc::excess(outstanding, smss);
    if (*unclaimed_ == Bytes{}) return false;
    const Bytes claim = std::min(*unclaimed_, smss);
    *unclaimed_ -= claim;
    size_ += claim;
    return true;
  }
  // All but the resent segment had been presumed.
  void on_partial_ack(Bytes acked, Bytes smss) { size_ = cc::excess(size_, cc::excess(acked, smss)); }

 private:
  Bytes size_;
  std::optional<Bytes> unclaimed_;
};

struct alignas(cache_line) Flight {
  Flight(Scoreboard::Records& records, wire::Seq una, Duration rtt) : board(records), rack(una, rtt) {}

  Scoreboard board;
  PresumedDeliveries presumed;

  // The rest is for connections with SACK.
  Rack rack;
  TailProbe probe;
  Phase phase = Phase::open;
  bool timer_resent_first = false;
  wire::Seq repair_start;               // SND.UNA when the repair began
  wire::Seq recover;                    // it ends when this is acknowledged; afterwards, SND.NXT when it ended
  wire::Seq reduced_order;              // of the first transmission after the latest reduction
  std::optional<wire::Seq> resized_at;  // SND.NXT when segments became smaller, until that is acknowledged
  cc::Prr prr;
  RepairLog log;
  ForwardRto forward_rto;
  std::optional<Controller::Checkpoint> before;  // the repair
};

// What the senders of one worker attach as they need it.
struct SenderPools {
  SenderPools(std::size_t connections, std::size_t shared_records, std::uint32_t most_records = UINT32_MAX)
      : algorithms(connections), flights(connections), records(connections, shared_records, most_records) {}

  Controller::Pools algorithms;
  Pool<Flight> flights;
  Scoreboard::Records records;
};

}  // namespace headway::tcp
