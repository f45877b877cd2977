// A worker's rings and queues fill: it is counted, and service resumes by itself.
#include "tests/worker/rig.hpp"

namespace headway::worker::testing {
namespace {

class FullQueues : public Rig {
 protected:
  void begin(const RigOptions& options) {
    start(options);
    response = {content_slice(0, 10'000)};
    respond_with(response);
  }

  Client client_of(std::size_t worker) {
    const auto established = [&] { return workers[worker].tcp().events()[tcp::Event::connections_established]; };
    const std::uint64_t before = established();
    for (;;) {
      const Client client = connect(next_port_++);
      if (established() > before) return client;
    }
  }

  // What arrives for this client from now on, with time standing still.
  Frame download(const Client& client) {
    std::vector<Sent> all;
    for (int i = 0; i < 100; ++i) std::ranges::move(collect(), std::back_inserter(all));
    std::erase_if(all, [&](const Sent& sent) { return sent.header.destination_port != client.port; });
    return joined(all);
  }

  void expect_served(Client client) {
    send(client, "?");
    EXPECT_EQ(download(client), joined(response));
  }

  std::vector<Slice> response;

 private:
  std::uint16_t next_port_ = 4000;
};

TEST_F(FullQueues, Attachments) {
  begin({.packets = 1024});
  resolve_gateway();
  Client client = connect();
  std::vector<drivers::Packet> hoard;
  while (drivers::Packet carrier = carriers[0].allocate()) hoard.push_back(std::move(carrier));
  send(client, "?");
  EXPECT_TRUE(download(client).empty());
  EXPECT_GT(workers[0].counters().traffic[Traffic::refused_for_buffers], 0U);

  hoard.clear();
  EXPECT_EQ(download(client), joined(response));
}

TEST_F(FullQueues, AFloodsAnswersLeaveRoomForData) {
  begin({.tx_capacity = 7});
  resolve_gateway();
  Client client = connect();
  for (std::uint16_t forged = 10'000; forged < 12'000; ++forged) {
    inject(tcp_frame({.port = forged}, TcpFlags::syn));
    run();  // and the device takes no more
  }
  EXPECT_GT(dropped(wire::Drop::transmit_queue_full), 1000U);
  send(client, "?");
  run();
  EXPECT_EQ(workers[0].tcp().events()[tcp::Event::data_bytes_sent], 10'000U);
  EXPECT_EQ(download(client), joined(response));
}

TEST_F(FullQueues, TheIpLayersRepliesLeaveRoomForData) {
  begin({.tx_capacity = 7});
  resolve_gateway();
  Client client = connect();
  Frame request(60);
  wire::write_arp(request, plans[0].ip.mac,
                  {wire::Arp::Operation::request, gateway_mac, ip("198.18.0.2"), {}, ip("198.18.0.1")});
  for (int i = 0; i < 2000; ++i) {
    inject(request);
    run();  // and the device takes no more
  }
  EXPECT_GT(dropped(wire::Drop::transmit_queue_full), 1000U);
  send(client, "?");
  run();
  EXPECT_EQ(workers[0].tcp().events()[tcp::Event::data_bytes_sent], 10'000U);
}

TEST_F(FullQueues, AWorkerThatSendsForOthersKeepsRoomForItsOwnData) {
  begin({.workers = 2, .queues = 1, .tx_capacity = 7});
  resolve_gateway();
  Client own = client_of(0);
  std::vector<Client> others(30);
  for (Client& client : others) client = client_of(1);
  for (Client& client : others) send(client, "?");
  run();  // and the device takes no more
  ASSERT_GT(workers[1].tcp().events()[tcp::Event::data_bytes_sent], 200'000U);
  send(own, "?");
  run();
  EXPECT_EQ(workers[0].tcp().events()[tcp::Event::data_bytes_sent], 10'000U);
}

TEST_F(FullQueues, TheHandOffRing) {
  begin({.workers = 2, .queues = 1});
  resolve_gateway();
  const Client client = client_of(1);
  for (std::uint32_t i = 0; i < Mailbox::capacity + 10; ++i) {
    inject(tcp_frame(client, TcpFlags::ack));
    workers[0].receive(now);  // the owner stands still
  }
  EXPECT_EQ(dropped(wire::Drop::handoff_ring_full), 10U);

  download(client);
  expect_served(client);
}

TEST_F(FullQueues, TheMessageRing) {
  begin({.workers = 2, .queues = 1});
  resolve_gateway();
  const Client client = client_of(1);
  while (mailboxes[1].messages.push({net::TooBig{}})) continue;
  constexpr wire::MacAddress moved{{2, 0, 0, 0, 0, 3}};
  inject(arp_reply(moved));
  workers[0].receive(now);
  EXPECT_EQ(dropped(wire::Drop::handoff_ring_full), 1U);

  download(client);
  inject(arp_reply(moved));
  run();
  inject(tcp_frame(client, TcpFlags::ack, Frame{'?'}));
  const std::vector<Sent> answer = collect();
  EXPECT_EQ(joined(answer), joined(response));
  EXPECT_EQ(answer.at(0).next_hop, moved);
}

TEST_F(FullQueues, TheRingToTheWorkerThatHasTheTransmitQueue) {
  begin({.workers = 2, .queues = 1});
  resolve_gateway();
  std::vector<Client> clients(Mailbox::capacity / 4 / 10 + 10);
  for (Client& client : clients) client = client_of(1);
  for (Client& client : clients) {
    send(client, "?");
    workers[0].receive(now);  // but it sends nothing
    workers[1].receive(now);
    workers[1].transmit(now);
  }
  EXPECT_GT(workers[1].counters().traffic[Traffic::refused_for_room], 0U);
  EXPECT_EQ(download(clients.back()), joined(response));
}

TEST_F(FullQueues, ATransmitQueueThatStalls) {
  begin({.tx_capacity = 3});
  resolve_gateway();
  Client client = connect();
  send(client, "?");
  run();
  now += 300ms;
  run();
  EXPECT_EQ(dropped(wire::Drop::transmit_queue_full), 7U);

  download(client);
  expect_served(connect(5000));
}

TEST_F(FullQueues, TheHoldQueue) {
  begin({});
  Client client = connect(5000);
  client.seq = client.seq - Bytes{10};
  for (std::size_t i = 0; i < HoldQueue::capacity + 5; ++i) {
    inject(tcp_frame(client, TcpFlags::ack, Frame{'x'}));  // old data, so each is answered with an ACK
    now += 1ms;
    workers[0].receive(now);
  }
  EXPECT_EQ(dropped(wire::Drop::hold_queue_full), 5U);

  inject(arp_reply(gateway_mac));
  EXPECT_EQ(collect().size(), HoldQueue::capacity);
  expect_served(connect());
}

}  // namespace
}  // namespace headway::worker::testing
