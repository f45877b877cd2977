#include "engine/worker/lane.hpp"

#include <algorithm>

#include "engine/worker/tap_rings.hpp"

namespace headway::worker {
namespace {

std::optional<drivers::RxQueue> receive_queue(const Seat& seat, const drivers::Port& device) {
  if (!seat.has_queues_on(device)) return std::nullopt;
  return device.rx(static_cast<std::uint16_t>(seat.index));
}

}  // namespace

Lane::Lane(const Seat& seat, std::uint16_t port, PacketCounters& counters)
    : seat_(seat),
      counters_(counters),
      rx_(receive_queue(seat, *seat.ports[port].device)),
      receiver_owns_(seat.workers() == 1 ||
                     (seat.ports[port].rss && seat.ports[port].device->queues() == seat.workers())),
      tagger_(seat.ports[port].tagger()),
      tap_(seat.ports[port].tap),
      interface_(seat.ports[port].ip, *this),
      packetizer_(seat, seat.ports[port].device->capabilities(), rx_.has_value(), counters),
      outlet_(seat, port, counters) {}

bool Lane::send(const tcp::Segment& segment, Instant now) {
  if (segment.payload.empty() ? outlet_.full() : !outlet_.wants_data()) {
    counters_.traffic.add(Traffic::refused_for_room);
    return false;
  }
  const net::Resolution route = interface_.resolve(segment.flow.remote, now);
  if (route.status != net::Resolution::Status::ready) return hold(segment, route);
  if (!Packetizer::is_short(segment)) return send_run(segment, route.mac);

  drivers::Packet packet = packetizer_.build_short(segment, envelope_of(segment.flow, route.mac, segment.ecn));
  if (!packet) {
    counters_.traffic.add(Traffic::refused_for_buffers);
    return false;
  }
  outlet_.push(std::move(packet));
  return true;
}

[[gnu::noinline]] bool Lane::send_run(const tcp::Segment& segment, wire::MacAddress next_hop) {
  const std::span<drivers::Packet> packets = build(segment, next_hop);
  for (drivers::Packet& packet : packets) outlet_.push(std::move(packet));
  return !packets.empty();
}

// For a segment whose next hop is not known.
[[gnu::noinline]] bool Lane::hold(const tcp::Segment& segment, net::Resolution route) {
  using Status = net::Resolution::Status;
  if (route.status != Status::pending) {
    // Waiting would not help, so to TCP this is a loss.
    counters_.drops.add(route.status == Status::no_route ? wire::Drop::no_route : wire::Drop::neighbour_table_full);
    return true;
  }
  const std::span<drivers::Packet> packets = build(segment, route.mac);
  for (drivers::Packet& packet : packets) {
    if (!held_.hold(route.next_hop, std::move(packet))) counters_.drops.add(wire::Drop::hold_queue_full);
  }
  return !packets.empty();
}

std::span<drivers::Packet> Lane::build(const tcp::Segment& segment, const wire::MacAddress& next_hop) {
  const std::span<drivers::Packet> packets =
      packetizer_.build(segment, envelope_of(segment.flow, next_hop, segment.ecn));
  if (packets.empty()) counters_.traffic.add(Traffic::refused_for_buffers);
  return packets;
}

// A flood of SYNs comes this way, so it is short. Summing so few bytes costs less than asking the device to.
bool Lane::answer(const net::Flow& flow, const wire::TcpHeader& header, const wire::MacAddress& via, Instant now) {
  const auto drop = [this](wire::Drop why) {
    counters_.drops.add(why);
    return false;
  };
  if (!outlet_.wants(Outlet::Share::answers)) return drop(wire::Drop::transmit_queue_full);
  const wire::MacAddress* next_hop = interface_.way_back(flow.remote, via, now);
  if (next_hop == nullptr) return drop(wire::Drop::no_route);
  drivers::Packet packet = seat_.packets->allocate();
  if (!packet) return drop(wire::Drop::no_buffer);

  wire::write_tcp_headers(packet.append(wire::headers_size(flow.remote.family(), header)), envelope_of(flow, *next_hop),
                          header, {});
  outlet_.push(std::move(packet), Outlet::Share::answers);
  return true;
}

std::span<drivers::Packet> Lane::keep_own_vlan(std::span<drivers::Packet> packets) {
  std::size_t kept = 0;
  for (drivers::Packet& place : packets) {
    drivers::Packet packet = std::move(place);
    if (tagger_.untag(packet)) packets[kept++] = std::move(packet);
  }
  counters_.drops.add(wire::Drop::vlan, packets.size() - kept);
  return packets.first(kept);
}

[[gnu::noinline]] void Lane::pass_to_kernel(const drivers::Packet& packet, ByteView frame, net::Passage passage) {
  FrameRing& ring = tap_->ring_for(seat_.index, passage);
  const MutableBytes room = ring.back();
  if (room.empty()) return counters_.drops.add(wire::Drop::tap_ring_full);
  if (room.size() < frame.size()) return counters_.drops.add(wire::Drop::oversized);
  std::ranges::copy(frame, room.begin());
  if (packet.l4_checksum_unfilled()) net::fill_checksum(room.first(frame.size()));
  ring.push(frame.size());
  counters_.traffic.add(Traffic::to_kernel);
}

// The kernel's frames wait in the ring for their share of a busy device, and are not lost.
bool Lane::empty_tap() {
  if (tap_->refused.load(std::memory_order_relaxed) != 0) {
    counters_.drops.add(wire::Drop::tap_refused, tap_->refused.exchange(0, std::memory_order_relaxed));
  }
  constexpr std::size_t most_in_a_turn = 32;
  const std::size_t largest = wire::ethernet_header_size + wire::vlan_tag_size + interface_.mtu().count();
  std::size_t count = 0;
  for (; count < most_in_a_turn && outlet_.wants_from_kernel(); ++count) {
    const MutableBytes frame = tap_->from_kernel.front();
    if (frame.empty()) break;
    if (frame.size() > largest) {
      counters_.drops.add(wire::Drop::oversized);  // someone has raised the tap's MTU
    } else {
      net::hide_routed_sender(frame, interface_.addressing());
      send_copy(frame, Outlet::Share::kernel);
    }
    tap_->from_kernel.pop();
  }
  counters_.traffic.add(Traffic::from_kernel, count);
  return count != 0;
}

void Lane::send_copy(ByteView frame, Outlet::Share share) {
  drivers::Packet packet = seat_.packets->allocate();
  if (!packet) return counters_.drops.add(wire::Drop::no_buffer);
  std::ranges::copy(frame, packet.append(frame.size()).begin());
  outlet_.push(std::move(packet), share);
}

void Lane::transmit(ByteView frame) {
  if (!outlet_.wants(Outlet::Share::ip_layer)) return counters_.drops.add(wire::Drop::transmit_queue_full);
  send_copy(frame, Outlet::Share::ip_layer);
}

void Lane::share(const net::NeighbourReport& report) {
  const Message news{NeighbourNews{.port = interface_.index(), .report = report}};
  for (Mailbox* mailbox : seat_.mailboxes) {
    if (mailbox == &seat_.mailbox()) continue;
    if (!mailbox->messages.push(news)) counters_.drops.add(wire::Drop::handoff_ring_full);
  }
}

void Lane::resolved(const wire::IpAddress& next_hop, const wire::MacAddress& mac) {
  held_.release(next_hop, [&](drivers::Packet packet) {
    std::ranges::copy(mac.bytes, packet.bytes().begin());  // a frame starts with its destination
    outlet_.push(std::move(packet));
  });
}

void Lane::resolution_failed(const wire::IpAddress& next_hop) {
  held_.release(next_hop, [&](drivers::Packet /*dropped*/) { counters_.drops.add(wire::Drop::neighbour_unresolved); });
}

}  // namespace headway::worker
