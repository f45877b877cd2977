#include "engine/worker/datapath.hpp"

#include <algorithm>
#include <array>
#include <string_view>

namespace headway::worker {
namespace {

constexpr std::size_t largest_frame = wire::headers_size(wire::Family::v6) + UINT16_MAX;

// By the hash's high bits, since the owner's table goes by the low ones.
std::size_t owner_of(tcp::FlowHash hash, std::size_t workers) {
  return static_cast<std::size_t>(hash) * workers >> 32U;
}

}  // namespace

std::string_view name_of(Traffic traffic) {
  static constexpr auto names =
      std::to_array<std::string_view>({"received", "sent", "handed_over", "attached", "segmented", "refused_for_room",
                                       "refused_for_buffers", "neighbours_displaced", "to_kernel", "from_kernel"});
  static_assert(names.size() == static_cast<std::size_t>(Traffic::count_));
  return names.at(static_cast<std::size_t>(traffic));
}

Datapath::Datapath(const Seat& seat, std::span<const tcp::PortSettings> settings, const tcp::Limits& limits,
                   const tcp::Secrets& secrets)
    : seat_(seat), joined_(largest_frame), tcp_(settings, limits, secrets, *this) {
  for (const PortPlan& port : seat_.ports) lanes_.push_back(std::make_unique<Lane>(seat_, port.ip.index, counters_));
}

bool Datapath::receive(Instant now) {
  now_ = now;
  if (!seat_.mailbox().messages.empty()) read_messages();

  std::size_t total = 0;
  for (const auto& lane : lanes_) {
    if (!lane->rx()) continue;
    const std::span<drivers::Packet> packets = std::span{burst_}.first(lane->rx()->receive(burst_));
    if (packets.empty()) continue;
    for (drivers::Packet& packet : packets) {
      packet.set_tag(lane->interface().index());
      packet.prefetch();
    }
    total += packets.size();
    process(lane->untag(packets), Source::device);
  }
  counters_.traffic.add(Traffic::received, total);

  if (seat_.mailbox().arrivals.empty()) return total != 0;
  process(std::span{burst_}.first(seat_.mailbox().arrivals.pop(burst_)), Source::other_worker);
  return true;
}

bool Datapath::transmit(Instant now) {
  now_ = now;
  tcp_.finish_burst(now);
  for (const auto& lane : lanes_) {
    if (lane->send_for_kernel()) has_sent_ = true;
    lane->flush(now);
  }
  return std::exchange(has_sent_, false);
}

Instant Datapath::next_wakeup() const {
  Instant next = tcp_.next_wakeup();
  for (const auto& lane : lanes_) next = std::min(next, lane->next_wakeup());
  return next;
}

void Datapath::read_messages() {
  std::array<Message, burst_size> messages{};
  for (const Message& message : std::span{messages}.first(seat_.mailbox().messages.pop(messages))) {
    if (const auto* news = std::get_if<NeighbourNews>(&message.body)) {
      lanes_[news->port]->interface().learn(news->report, now_);
    } else if (const auto* link = std::get_if<LinkUp>(&message.body)) {
      lanes_[link->port]->interface().on_link_up(now_);
    } else if (const auto* too_big = std::get_if<net::TooBig>(&message.body)) {
      tcp_.receive(*too_big, now_);
    }
  }
}

[[gnu::flatten]] void Datapath::process(std::span<drivers::Packet> packets, Source source) {
  for (drivers::Packet& packet : packets) {
    if (packet.chained()) [[unlikely]] {
      admit_chain(packet, source);
    } else {
      admit(packet, packet.bytes(), source);
    }
  }
  deliver();
  drivers::free_all(packets);
}

[[gnu::noinline]] void Datapath::admit_chain(drivers::Packet& packet, Source source) {
  if (packet.size() > largest_frame) return counters_.drops.add(wire::Drop::oversized);
  admit(packet, packet.copy_to(joined_), source);
  deliver();  // before the next chain takes its place
}

// The first stage: parse, hash and steer.
void Datapath::admit(drivers::Packet& packet, ByteView frame, Source source) {
  Lane& lane = *lanes_[packet.tag()];
  // What a device calls bad is checked again: some say so of any packet that they do not understand.
  const bool trusted = source == Source::other_worker;
  const wire::Verified verified{.ip = trusted || packet.ip_checksum() == drivers::Checksum::good,
                                .transport = trusted || packet.l4_checksum() == drivers::Checksum::good};
  const std::size_t before = arrival_count_;
  const wire::Verdict verdict = decode(frame, verified, lane);
  if (arrival_count_ == before) return dispose(packet, frame, verdict, source);

  const tcp::Arrival& arrival = arrivals_[before];
  const std::size_t owner = lane.receiver_owns() ? seat_.index : owner_of(arrival.hash, seat_.workers());
  if (owner != seat_.index) {
    --arrival_count_;
    return hand_over(std::move(packet), owner);
  }
  if (lane.has_tap() && !tcp_.claims(arrival)) [[unlikely]] {
    --arrival_count_;
    return lane.pass_to_kernel(packet, frame, net::passage_from(arrival.flow.remote, lane.interface().addressing()));
  }
}

// For a packet that is not for TCP. What the kernel is given is no drop, but a rival for our address is still news.
[[gnu::noinline]] void Datapath::dispose(drivers::Packet& packet, ByteView frame, wire::Verdict verdict,
                                         Source source) {
  if (verdict == wire::Drop::vlan && wire::is_priority_tagged(packet.bytes())) {
    remove_tag(packet);
    return packet.chained() ? admit_chain(packet, source) : admit(packet, packet.bytes(), source);
  }
  Lane& lane = *lanes_[packet.tag()];
  const net::Passage passage =
      lane.has_tap() ? net::passage_of(frame, lane.interface().addressing()) : net::Passage::withheld;
  if (passage != net::Passage::withheld) {
    lane.pass_to_kernel(packet, frame, passage);
    if (verdict != wire::Drop::address_conflict) return;
  }
  if (verdict.dropped()) counters_.drops.add(verdict.reason());
}

// A TCP segment becomes the next of arrivals_. The IP layer deals with anything else here and now.
wire::Verdict Datapath::decode(ByteView frame, wire::Verified verified, Lane& lane) {
  wire::Packet ip;
  if (const auto verdict = wire::parse_frame(frame, verified, ip); verdict.dropped()) return verdict;
  if (ip.protocol != wire::Protocol::tcp) return receive_other(frame, verified, lane);

  tcp::Arrival& arrival = arrivals_[arrival_count_];
  std::uint16_t local_address = 0;
  if (const auto verdict = lane.interface().classify(ip, local_address); verdict.dropped()) return verdict;
  if (const auto verdict = wire::parse_tcp(ip, verified, arrival.header, arrival.payload); verdict.dropped()) {
    return verdict;
  }
  arrival.flow = {.remote = ip.source,
                  .remote_port = arrival.header.source_port,
                  .local_port = arrival.header.destination_port,
                  .interface = lane.interface().index(),
                  .local_address = local_address};
  arrival.ecn = ip.ecn;
  arrival.via = ip.source_mac;
  arrival.hash = tcp_.hash(arrival.flow);
  ++arrival_count_;
  return wire::accepted;
}

// It parses the frame again, so that decode() need not put in memory what TCP does not read.
[[gnu::noinline]] wire::Verdict Datapath::receive_other(ByteView frame, wire::Verified verified, Lane& lane) {
  wire::Packet packet;
  if (const auto verdict = wire::parse_frame(frame, verified, packet); verdict.dropped()) return verdict;
  const wire::Verdict verdict = lane.interface().receive(packet, now_);
  if (const std::optional<net::TooBig> message = lane.take_too_big()) steer(*message);
  return verdict;
}

// Absent if the device picks the owner, and does not say how.
std::optional<std::size_t> Datapath::find_owner(const net::Flow& flow) const {
  const std::optional<drivers::RssMap>& rss = seat_.ports[flow.interface].rss;
  if (!rss || !lanes_[flow.interface]->receiver_owns()) return owner_of(tcp_.hash(flow), seat_.workers());
  return rss->queue_of({.source = flow.remote.octets(),
                        .destination = local_address(flow).octets(),
                        .source_port = flow.remote_port,
                        .destination_port = flow.local_port});
}

// An ICMP error arrives on any queue, since no device hashes the segment that it quotes. If the owner cannot be worked
// out, every worker is told.
void Datapath::steer(const net::TooBig& message) {
  const std::optional<std::size_t> owner = find_owner(message.flow);
  for (std::size_t worker = 0; worker < seat_.workers(); ++worker) {
    if (owner && worker != *owner) continue;
    if (worker == seat_.index) {
      tcp_.receive(message, now_);
    } else if (seat_.mailboxes[worker]->messages.push({message})) {
      counters_.traffic.add(Traffic::handed_over);
    } else {
      counters_.drops.add(wire::Drop::handoff_ring_full);
    }
  }
}

[[gnu::noinline]] void Datapath::hand_over(drivers::Packet packet, std::size_t owner) {
  if (seat_.mailboxes[owner]->arrivals.push({&packet, 1}) == 1) {
    counters_.traffic.add(Traffic::handed_over);
  } else {
    counters_.drops.add(wire::Drop::handoff_ring_full);
  }
}

void Datapath::deliver() {
  tcp_.receive(std::span{arrivals_}.first(std::exchange(arrival_count_, 0)), now_);
}

[[gnu::flatten]] bool Datapath::send(const tcp::Segment& segment) {
  const bool sent = lanes_[segment.flow.interface]->send(segment, now_);
  has_sent_ = has_sent_ || sent;
  return sent;
}

[[gnu::flatten]] bool Datapath::answer(const net::Flow& flow, const wire::TcpHeader& header,
                                       const wire::MacAddress& via) {
  const bool sent = lanes_[flow.interface]->answer(flow, header, via, now_);
  has_sent_ = has_sent_ || sent;
  return sent;
}

void Datapath::suspect(const net::Flow& flow) {
  lanes_[flow.interface]->interface().suspect(flow.remote, now_);
}

}  // namespace headway::worker
