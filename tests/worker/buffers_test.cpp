// Packet buffers on their way in and out, and what happens when a queue or a pool has no room.
#include "tests/worker/rig.hpp"

namespace headway::worker::testing {
namespace {

using Buffers = Rig;

TEST_F(Buffers, ChainedUploadsInOneBurstArriveIntact) {
  start();
  resolve_gateway();
  Client client = connect();
  const Slice upload = content_slice(0, 2999);
  for (const ByteView part : {upload.bytes.first(1000), upload.bytes.subspan(1000, 1000), upload.bytes.last(999)}) {
    ASSERT_TRUE(port->inject(tcp_frame(client, TcpFlags::ack, part), 0, 37));  // the headers are split too
    client.seq += size_of(part);
  }
  run();
  EXPECT_EQ(responders[0].input, joined({upload}));
}

TEST_F(Buffers, TheApplicationPreviewsWhatABurstBringsForItsConnections) {
  start();
  resolve_gateway();
  Client client = connect();
  Client stranger = client;
  ++stranger.port;
  const Slice upload = content_slice(0, 800);
  for (std::size_t at = 0; at < upload.bytes.size(); at += 100) {
    inject(tcp_frame(client, TcpFlags::ack, upload.bytes.subspan(at, 100)));
    client.seq += Bytes{100};
    inject(tcp_frame(stranger, TcpFlags::ack, upload.bytes));
  }
  run();
  EXPECT_EQ(responders[0].previewed, joined({upload}));
  EXPECT_EQ(responders[0].input, joined({upload}));
}

TEST_F(Buffers, PaddingIsNotData) {
  start();
  resolve_gateway();
  const Frame data{'x'};
  Frame frame = tcp_frame(connect(), TcpFlags::ack, data);
  frame.resize(60, 0xee);
  inject(frame);
  run();
  EXPECT_EQ(responders[0].input, data);
}

TEST_F(Buffers, AChecksumThatTheDeviceDidNotVerifyIsVerifiedHere) {
  start();
  resolve_gateway();
  Frame frame = tcp_frame(connect(), TcpFlags::ack, Frame{'x'});
  frame.back() = 'y';
  inject(frame);
  run();
  EXPECT_TRUE(responders[0].input.empty());
  EXPECT_EQ(dropped(wire::Drop::bad_tcp_checksum), 1U);
}

TEST_F(Buffers, ContentStaysPinnedUntilTheDeviceCompletesEvenAfterItsAck) {
  start();
  resolve_gateway();
  respond_with({content_slice(0, 4000)});
  Client client = connect();
  send(client, "?");
  run();
  std::vector<drivers::Packet> in_the_device = port->take_sent();
  ASSERT_EQ(in_the_device.size(), 4U);

  client.ack += Bytes{4000};
  inject(tcp_frame(client, TcpFlags::ack));
  run();
  EXPECT_EQ(workers[0].tcp().pool_uses().send_pieces.used, 0U);
  EXPECT_TRUE(pin.held());
  in_the_device.clear();
  EXPECT_FALSE(pin.held());
}

TEST_F(Buffers, AQueueThatTakesPartOfABurstLosesAndReordersNothing) {
  start({.tx_capacity = 7});
  resolve_gateway();
  const std::vector response{content_slice(0, 10'000)};
  respond_with(response);
  std::vector<Client> clients(30);
  for (std::size_t i = 0; i < clients.size(); ++i) clients[i] = connect(static_cast<std::uint16_t>(4000 + i));
  for (Client& client : clients) send(client, "?");

  std::map<std::uint16_t, std::vector<Sent>> received;
  for (int i = 0; i < 100; ++i) {
    for (const Sent& sent : collect()) received[sent.header.destination_port].push_back(sent);
  }
  for (const Client& client : clients) EXPECT_EQ(joined(received[client.port]), joined(response));
  EXPECT_GT(workers[0].counters().traffic[Traffic::refused_for_room], 0U);
  EXPECT_EQ(dropped(wire::Drop::transmit_queue_full), 0U);
}

TEST_F(Buffers, ADeviceThatStopsTakingPacketsDoesNotKeepThem) {
  start({.tx_capacity = 3});
  resolve_gateway();
  respond_with({content_slice(0, 10'000)});
  Client client = connect();
  send(client, "?");
  run();
  now += 300ms;
  run();
  EXPECT_EQ(dropped(wire::Drop::transmit_queue_full), 7U);
  EXPECT_EQ(packets[0].in_use(), 3U);
}

TEST_F(Buffers, ServiceResumesAfterThePoolRunsDry) {
  start({.packets = 1024});
  resolve_gateway();
  const std::vector response{content_slice(0, 5000)};
  respond_with(response);
  Client client = connect();
  send(client, "?");
  std::vector<drivers::Packet> hoard;
  while (drivers::Packet packet = packets[0].allocate()) hoard.push_back(std::move(packet));

  EXPECT_TRUE(collect().empty());
  EXPECT_GT(workers[0].counters().traffic[Traffic::refused_for_buffers], 0U);
  hoard.clear();
  EXPECT_EQ(joined(collect()), joined(response));
  EXPECT_EQ(workers[0].tcp().events()[tcp::Event::retransmissions], 0U);
}

TEST_F(Buffers, AMillionDroppedPacketsLeaveThePoolsFull) {
  start({.workers = 2, .tx_capacity = 5});
  resolve_gateway();
  const Frame good = tcp_frame({}, TcpFlags::ack);
  const auto changed = [&](std::size_t at, std::uint8_t value, bool mend_ip_checksum = true) {
    Frame frame = good;
    frame[at] = value;
    if (!mend_ip_checksum) return frame;
    wire::store_be16(&frame[24], 0);
    wire::store_be16(&frame[24], wire::sum(ByteView{frame}.subspan(14, 20)).checksum());
    return frame;
  };
  Frame arp = arp_reply(gateway_mac);
  arp[18] = 9;
  const std::map<wire::Drop, Frame> junk{
      {wire::Drop::truncated, Frame{good.begin(), good.begin() + 20}},
      {wire::Drop::not_our_mac, changed(5, 9)},
      {wire::Drop::vlan, changed(12, 0x81)},
      {wire::Drop::unknown_ethertype, changed(12, 0x77)},
      {wire::Drop::bad_ip_header, changed(14, 0x55)},
      {wire::Drop::bad_ip_checksum, changed(22, 1, false)},
      {wire::Drop::fragment, changed(20, 0x20)},
      {wire::Drop::unknown_protocol, changed(23, 17)},
      {wire::Drop::martian_source, changed(26, 127)},
      {wire::Drop::not_our_address, changed(33, 77)},
      {wire::Drop::bad_tcp_checksum, changed(38, 0xaa)},
      {wire::Drop::bad_arp, arp},
  };
  constexpr std::uint64_t rounds = 77'000;
  for (std::uint64_t i = 0; i < rounds; ++i) {
    for (const auto& [reason, frame] : junk) inject(frame);
    inject(good);  // no connection: its reset meets a full transmit queue
    if (i % 16 == 15) run();
  }
  run();
  for (const auto& [reason, frame] : junk) EXPECT_EQ(dropped(reason), rounds) << name_of(reason);
  EXPECT_EQ(total([](const Datapath& worker) { return worker.tcp().drops()[tcp::Drop::no_connection]; }), rounds);
  now += 1s;
  run();
}

}  // namespace
}  // namespace headway::worker::testing
