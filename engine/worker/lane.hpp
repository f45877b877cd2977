// One worker's part of one port: its IP layer and its way out to the device. That worker owns it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <utility>

#include "engine/net/interface.hpp"
#include "engine/net/passage.hpp"
#include "engine/tcp/segment.hpp"
#include "engine/worker/hold_queue.hpp"
#include "engine/worker/outlet.hpp"
#include "engine/worker/packetizer.hpp"
#include "engine/worker/seat.hpp"

namespace headway::worker {

class Lane final : public net::Output {
 public:
  Lane(const Seat& seat, std::uint16_t port, PacketCounters& counters);

  [[nodiscard]] net::Interface& interface() { return interface_; }
  [[nodiscard]] const net::Interface& interface() const { return interface_; }
  // Absent if the device has too few queues to give this worker one.
  [[nodiscard]] const std::optional<drivers::RxQueue>& rx() const { return rx_; }
  // Whether the worker that receives a TCP packet here is the owner of its flow.
  [[nodiscard]] bool receiver_owns() const { return receiver_owns_; }

  // What the last packet given to interface() said about a connection's path, if anything.
  [[nodiscard]] std::optional<net::TooBig> take_too_big() { return std::exchange(too_big_, std::nullopt); }

  // As tcp::Link has them.
  [[nodiscard]] bool send(const tcp::Segment& segment, Instant now);
  [[nodiscard]] bool answer(const net::Flow& flow, const wire::TcpHeader& header, const wire::MacAddress& via,
                            Instant now);

  // Drops the packets of a burst that are not of the port's VLAN. The rest, untagged, are the leading part returned.
  [[nodiscard]] std::span<drivers::Packet> untag(std::span<drivers::Packet> packets) {
    return tagger_ ? keep_own_vlan(packets) : packets;
  }

  [[nodiscard]] bool has_tap() const { return tap_ != nullptr; }
  // Copies `frame`, which is all of `packet`, to the tap.
  void pass_to_kernel(const drivers::Packet& packet, ByteView frame, net::Passage passage);
  // Once a loop. Says whether the kernel had anything to send.
  bool send_for_kernel() { return tap_ != nullptr && seat_.index == 0 && empty_tap(); }

  // Once a loop.
  void flush(Instant now) {
    interface_.poll(now);
    outlet_.flush(now);
  }
  // When that next has work. May be in the past.
  [[nodiscard]] Instant next_wakeup() const { return outlet_.empty() ? interface_.next_wakeup() : Instant{}; }

 private:
  [[nodiscard]] wire::Envelope envelope_of(const net::Flow& flow, const wire::MacAddress& next_hop,
                                           wire::Ecn ecn = wire::Ecn::not_ect) const {
    return {.source = interface_.address(flow.local_address),
            .destination = flow.remote,
            .source_mac = interface_.mac(),
            .destination_mac = next_hop,
            .ecn = ecn};
  }
  [[nodiscard]] bool send_run(const tcp::Segment& segment, wire::MacAddress next_hop);
  [[nodiscard]] bool hold(const tcp::Segment& segment, net::Resolution route);
  std::span<drivers::Packet> build(const tcp::Segment& segment, const wire::MacAddress& next_hop);

  std::span<drivers::Packet> keep_own_vlan(std::span<drivers::Packet> packets);
  bool empty_tap();
  void send_copy(ByteView frame, Outlet::Share share);

  void transmit(ByteView frame) override;
  void share(const net::NeighbourReport& report) override;
  void resolved(const wire::IpAddress& next_hop, const wire::MacAddress& mac) override;
  void resolution_failed(const wire::IpAddress& next_hop) override;
  void neighbour_displaced() override { counters_.traffic.add(Traffic::neighbours_displaced); }
  void too_big(const net::TooBig& message) override { too_big_ = message; }

  const Seat& seat_;
  PacketCounters& counters_;
  std::optional<drivers::RxQueue> rx_;
  bool receiver_owns_;
  Tagger tagger_;
  TapRings* tap_;
  std::optional<net::TooBig> too_big_;
  net::Interface interface_;
  Packetizer packetizer_;
  HoldQueue held_;
  Outlet outlet_;
};

}  // namespace headway::worker
