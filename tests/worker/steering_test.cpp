// Several workers on one port, and the neighbours that they share.
#include "tests/worker/rig.hpp"

namespace headway::worker::testing {
namespace {

using Steering = Rig;

TEST_F(Steering, AllWorkersServeThroughOneQueue) {
  start({.workers = 3, .queues = 1});
  resolve_gateway();
  const std::vector response{content_slice(0, 2500)};
  respond_with(response);
  for (std::uint16_t client_port = 4000; client_port < 4040; ++client_port) {
    Client client = connect(client_port);
    send(client, "?");
    EXPECT_EQ(joined(collect()), joined(response));
  }
  for (const Datapath& worker : workers) EXPECT_GT(worker.tcp().events()[tcp::Event::connections_established], 0U);
}

TEST_F(Steering, AFlowHasOneOwnerOnWhicheverQueueItArrives) {
  start({.workers = 2, .queues = 2});
  resolve_gateway();
  for (std::uint16_t client_port = 4000; client_port < 4016; ++client_port) {
    Client client = connect(client_port, 0);
    send(client, "a", 1);
    collect();
    send(client, "b", 0);
    collect();
  }
  EXPECT_EQ(responders[0].input.size() + responders[1].input.size(), 32U);
  EXPECT_EQ(total([](const Datapath& worker) { return worker.tcp().events()[tcp::Event::resets_sent]; }), 0U);
}

TEST_F(Steering, AnArpReplyOnOneQueueReleasesEveryWorkersPacketsWithNoTimeout) {
  start({.workers = 2, .queues = 2});
  respond_with({content_slice(0, 10)});
  for (std::uint16_t client_port = 4000; client_port < 4016; ++client_port) {
    Client client = connect(client_port);  // a SYN-ACK does not wait for ARP
    send(client, "?");
  }
  EXPECT_TRUE(collect().empty());
  EXPECT_GE(arp_requests, 1U);
  for (const Datapath& worker : workers) ASSERT_GT(worker.tcp().events()[tcp::Event::handshakes_started], 0U);

  inject(arp_reply(gateway_mac), 1);
  const std::vector<Sent> answers = collect();
  EXPECT_EQ(answers.size(), 16U);
  for (const Sent& answer : answers) EXPECT_EQ(answer.next_hop, gateway_mac);
}

TEST_F(Steering, EstablishedConnectionsOfEveryWorkerFollowTheGatewaysNewMac) {
  start({.workers = 2, .queues = 2});
  resolve_gateway();
  respond_with({content_slice(0, 10)});
  std::vector<Client> clients(16);
  for (std::size_t i = 0; i < clients.size(); ++i) clients[i] = connect(static_cast<std::uint16_t>(4000 + i));

  const wire::MacAddress moved{{2, 0, 0, 0, 0, 3}};
  inject(arp_reply(moved));
  run();
  for (Client& client : clients) send(client, "?");
  const std::vector<Sent> answers = collect();
  EXPECT_EQ(answers.size(), clients.size());
  for (const Sent& answer : answers) EXPECT_EQ(answer.next_hop, moved);
}

TEST_F(Steering, AFullRingDropsAndCounts) {
  start({.workers = 2, .queues = 1});
  resolve_gateway();
  Client client;
  while (workers[1].tcp().events()[tcp::Event::segments_received] == 0) {
    ++client.port;
    inject(tcp_frame(client, TcpFlags::rst));
    run();
  }
  for (std::uint32_t i = 0; i < Mailbox::capacity + 10; ++i) {
    inject(tcp_frame(client, TcpFlags::rst));
    workers[0].receive(now);  // the owner stands still
  }
  EXPECT_EQ(dropped(wire::Drop::handoff_ring_full), 10U);
}

TEST_F(Steering, PacketsForASilentGatewayAreBoundedAndGivenUp) {
  start();
  Client client = connect();
  client.seq = client.seq - Bytes{10};
  for (std::size_t i = 0; i < HoldQueue::capacity + 5; ++i) {
    inject(tcp_frame(client, TcpFlags::ack, Frame{'x'}));  // old data, so each is answered with an ACK
    workers[0].receive(now);
  }
  EXPECT_EQ(dropped(wire::Drop::hold_queue_full), 5U);
  for (int i = 0; i < 100; ++i) {
    now += 100ms;
    EXPECT_TRUE(collect().empty());
  }
  EXPECT_EQ(dropped(wire::Drop::neighbour_unresolved), HoldQueue::capacity);
}

}  // namespace
}  // namespace headway::worker::testing
