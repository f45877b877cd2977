// Joins one worker's TCP to the ports: receives bursts, steers each packet to its owner, and sends what results.
// That worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/tcp/stack.hpp"
#include "engine/wire/parse.hpp"
#include "engine/worker/lane.hpp"
#include "engine/worker/seat.hpp"

namespace headway::worker {

class Datapath final : public tcp::Link {
 public:
  static constexpr std::size_t burst_size = 64;
  static_assert(burst_size <= tcp::most_previewed);

  // `settings` has an entry for each of the seat's ports, and outlives this.
  Datapath(const Seat& seat, std::span<const tcp::PortSettings> settings, const tcp::Limits& limits,
           const tcp::Secrets& secrets);

  // The two halves of a turn of the loop. Each says whether it had any packet to deal with.
  bool receive(Instant now);
  bool transmit(Instant now);
  // When they next have work, if no packet or message comes. May be in the past.
  [[nodiscard]] Instant next_wakeup() const;

  [[nodiscard]] tcp::Stack& tcp() { return tcp_; }
  [[nodiscard]] const tcp::Stack& tcp() const { return tcp_; }
  [[nodiscard]] const PacketCounters& counters() const { return counters_; }
  [[nodiscard]] const wire::IpAddress& local_address(const net::Flow& flow) const {
    return lanes_[flow.interface]->interface().address(flow.local_address);
  }

 private:
  enum class Source : std::uint8_t { device, other_worker };

  bool send(const tcp::Segment& segment) override;
  bool answer(const net::Flow& flow, const wire::TcpHeader& header, const wire::MacAddress& via) override;
  void suspect(const net::Flow& flow) override;

  void read_messages();
  void process(std::span<drivers::Packet> packets, Source source);
  void admit_chain(drivers::Packet& packet, Source source);
  void admit(drivers::Packet& packet, ByteView frame, Source source);
  void dispose(drivers::Packet& packet, ByteView frame, wire::Verdict verdict, Source source);
  wire::Verdict decode(ByteView frame, wire::Verified verified, Lane& lane);
  wire::Verdict receive_other(ByteView frame, wire::Verified verified, Lane& lane);
  [[nodiscard]] std::optional<std::size_t> find_owner(const net::Flow& flow) const;
  void steer(const net::TooBig& message);
  void hand_over(drivers::Packet packet, std::size_t owner);
  void deliver();

  Seat seat_;
  PacketCounters counters_;
  std::vector<std::unique_ptr<Lane>> lanes_;
  Instant now_;
  bool has_sent_ = false;

  std::array<drivers::Packet, burst_size> burst_;
  std::array<tcp::Arrival, burst_size> arrivals_;  // each points into a packet of burst_, or into joined_
  std::size_t arrival_count_ = 0;
  std::vector<std::uint8_t> joined_;  // a chained packet, in one piece

  tcp::Stack tcp_;
};

}  // namespace headway::worker
