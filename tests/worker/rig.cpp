#include "tests/worker/rig.hpp"

#include "engine/wire/write.hpp"

namespace headway::worker::testing {

void Rig::start(const RigOptions& options) {
  const drivers::Eal& eal = drivers::testing::test_eal();
  std::vector<drivers::PacketPool*> pools;
  for (std::size_t i = 0; i < options.workers; ++i) {
    pools.push_back(&packets.emplace_back(eal, drivers::PoolOptions{options.packets, drivers::data_room_for(1500)}));
    carriers.emplace_back(eal, drivers::PoolOptions{.packets = options.packets});
    mailbox_list.push_back(&mailboxes.emplace_back(eal, 1, drivers::any_numa_node));
  }
  port = std::make_unique<drivers::testing::TestPort>(
      pools, drivers::testing::TestPortOptions{.queues = options.queues, .tx_capacity = options.tx_capacity});
  plans.push_back({.device = &port->port(),
                   .ip = {.mac = {{2, 0, 0, 0, 0, 1}},
                          .addresses = {net::Prefix::parse("198.18.0.1/24").value()},
                          .gateways = {ip("198.18.0.2")}},
                   .rss = options.rss});
  for (std::size_t i = 0; i < options.workers; ++i) {
    seats.push_back({i, mailbox_list, plans, &packets[i], &carriers[i], &content});
    workers.emplace_back(seats[i], settings, tcp::Limits::for_connections(256), tcp::Secrets::from_seed(1));
    responders.emplace_back().transport = &workers[i].tcp();
    workers[i].tcp().serve(responders[i]);
  }
}

void Rig::TearDown() {
  for (Datapath& worker : workers) worker.tcp().abort_all();
  for (int i = 0; i < 200; ++i) {
    now += 100ms;
    collect();
  }
  EXPECT_EQ(buffers_in_use(), 0U);
  EXPECT_FALSE(pin.held());
}

void Rig::run() {
  for (int turn = 0; turn < 4; ++turn) {
    for (Datapath& worker : workers) {
      worker.receive(now);
      worker.transmit(now);
    }
  }
}

Sent decode(const Frame& frame) {
  wire::Packet packet;
  Sent sent;
  ByteView data;
  EXPECT_EQ(wire::parse_frame(frame, {}, packet), wire::accepted);
  EXPECT_EQ(wire::parse_tcp(packet, {}, sent.header, data), wire::accepted);
  sent.next_hop = packet.destination_mac;
  sent.data.assign(data.begin(), data.end());
  return sent;
}

std::vector<Sent> Rig::collect() {
  run();
  std::vector<Sent> segments;
  for (std::uint16_t queue = 0; queue < port->port().queues(); ++queue) {
    for (const drivers::Packet& packet : port->take_sent(queue)) {
      const Frame frame = drivers::testing::bytes_of(packet);
      if (frame[12] == 0x08 && frame[13] == 0x06) {
        ++arp_requests;
      } else {
        segments.push_back(decode(frame));
      }
    }
  }
  return segments;
}

wire::Envelope Rig::from_gateway() const {
  return {.source = ip("198.19.0.9"),
          .destination = ip("198.18.0.1"),
          .source_mac = gateway_mac,
          .destination_mac = plans[0].ip.mac};
}

Frame Rig::arp_reply(const wire::MacAddress& mac) const {
  Frame frame(60);
  wire::write_arp(frame, plans[0].ip.mac,
                  {wire::Arp::Operation::reply, mac, ip("198.18.0.2"), plans[0].ip.mac, ip("198.18.0.1")});
  return frame;
}

Frame Rig::tcp_frame(const Client& client, TcpFlags flags, ByteView data) const {
  wire::TcpHeader header{client.port, 80, client.seq, client.ack, flags, 0xffff};
  if (header.has(TcpFlags::syn)) header.mss = 1000;
  Frame frame(wire::headers_size(wire::Family::v4, header));
  wire::write_tcp_headers(frame, from_gateway(), header, {.size = size_of(data), .sum = wire::sum(data)});
  frame.insert(frame.end(), data.begin(), data.end());
  return frame;
}

void Rig::resolve_gateway() {
  ASSERT_TRUE(mailboxes[0].messages.push({LinkUp{0}}));
  collect();
  inject(arp_reply(gateway_mac));
  collect();
}

Client Rig::connect(std::uint16_t client_port, std::uint16_t queue) {
  Client client{.port = client_port};
  inject(tcp_frame(client, TcpFlags::syn), queue);
  const std::vector<Sent> answer = collect();
  EXPECT_EQ(answer.size(), 1U);
  client.seq += Bytes{1};
  client.ack = answer.at(0).header.seq + Bytes{1};
  inject(tcp_frame(client, TcpFlags::ack), queue);
  run();
  return client;
}

void Rig::send(Client& client, std::string_view text, std::uint16_t queue) {
  const Frame data{text.begin(), text.end()};
  inject(tcp_frame(client, TcpFlags::ack, data), queue);
  client.seq += size_of(data);
}

Slice Rig::content_slice(std::size_t offset, std::size_t size) {
  for (std::size_t i = offset; i < offset + size; ++i) content.bytes()[i] = static_cast<std::uint8_t>(i * 7 + i / 251);
  return {.bytes = content.bytes().subspan(offset, size), .pin = &pin};
}

void Rig::respond_with(const std::vector<Slice>& slices) {
  for (Responder& responder : responders) responder.response = slices;
}

std::size_t Rig::buffers_in_use() const {
  std::size_t used = 0;
  for (std::size_t i = 0; i < packets.size(); ++i) used += packets[i].in_use() + carriers[i].in_use();
  return used;
}

std::uint64_t Rig::total(const std::function<std::uint64_t(const Datapath&)>& of) const {
  std::uint64_t sum = 0;
  for (const Datapath& worker : workers) sum += of(worker);
  return sum;
}

std::uint64_t Rig::dropped(wire::Drop reason) const {
  return total([&](const Datapath& worker) { return worker.counters().drops[reason]; });
}

Frame joined(const std::vector<Slice>& slices) {
  Frame all;
  for (const Slice& slice : slices) all.insert(all.end(), slice.bytes.begin(), slice.bytes.end());
  return all;
}

Frame joined(const std::vector<Sent>& segments) {
  Frame all;
  for (const Sent& segment : segments) all.insert(all.end(), segment.data.begin(), segment.data.end());
  return all;
}

}  // namespace headway::worker::testing
