// An ICMP error finds the worker that owns the connection that it quotes.
#include "engine/wire/write.hpp"
#include "tests/worker/rig.hpp"

namespace headway::worker::testing {
namespace {

// The key of the RSS specification's examples, with a table that shows the hash's low 16 bits, modulo `queues`.
drivers::RssMap example_map(std::uint32_t queues) {
  drivers::RssMap map{.key = {0x6d, 0x5a, 0x56, 0xda, 0x25, 0x5b, 0x0e, 0xc2, 0x41, 0x67, 0x25, 0x3d, 0x43, 0xa3,
                              0x8f, 0xb0, 0xd0, 0xca, 0x2b, 0xcb, 0xae, 0x7b, 0x30, 0xb4, 0x77, 0xcb, 0x2d, 0xa3,
                              0x80, 0x30, 0xf2, 0x0c, 0x6a, 0x42, 0xb7, 0x3b, 0xbe, 0xac, 0x01, 0xfa}};
  for (std::uint32_t i = 0; i < 0x10000; ++i) map.table.push_back(static_cast<std::uint16_t>(i % queues));
  return map;
}

TEST(RssMap, AgreesWithTheSpecificationsExamples) {
  const drivers::RssMap map = example_map(0x10000);
  EXPECT_EQ(map.queue_of({ip("66.9.149.187").octets(), ip("161.142.100.80").octets(), 2794, 1766}), 0xc178);
  EXPECT_EQ(map.queue_of({ip("3ffe:2501:200:1fff::7").octets(), ip("3ffe:2501:200:3::1").octets(), 2794, 1766}),
            0x7d3d);
}

class IcmpSteering : public Rig {
 protected:
  static constexpr std::uint16_t clients = 24;

  // RFC 1191 §4, with an MTU of 640.
  [[nodiscard]] Frame too_big(const Client& client) const {
    const wire::Envelope back{.source = from_gateway().destination, .destination = from_gateway().source};
    Frame quote(wire::ethernet_header_size + 40);
    wire::write_tcp_headers(quote, back, {80, client.port, client.ack, client.seq, TcpFlags::ack}, {});
    Frame message{3, 4, 0, 0, 0, 0, 2, 128};
    message.insert(message.end(), quote.begin() + wire::ethernet_header_size, quote.end());
    wire::store_be16(&message[2], wire::sum(message).checksum());

    Frame frame(wire::ethernet_header_size + wire::ipv4_header_size);
    wire::write_ip_headers(frame, from_gateway(), wire::Protocol::icmp, size_of(message));
    frame.insert(frame.end(), message.begin(), message.end());
    return frame;
  }

  // Each client's packets come on the queue that `device` picks, and every message on the first.
  void expect_each_client_to_get_smaller_segments(const drivers::RssMap& device) {
    resolve_gateway();
    respond_with({content_slice(0, 1000)});
    const wire::Envelope envelope = from_gateway();
    for (std::uint16_t client_port = 4000; client_port < 4000 + clients; ++client_port) {
      const std::uint16_t queue =
          device.queue_of({envelope.source.octets(), envelope.destination.octets(), client_port, 80}).value_or(0);
      Client client = connect(client_port, queue);
      send(client, "?", queue);
      ASSERT_EQ(collect().size(), 1U);
      inject(too_big(client));
      const std::vector<Sent> again = collect();
      ASSERT_EQ(again.size(), 2U);
      EXPECT_EQ(again[0].data.size(), 600U);
    }
    for (const Datapath& worker : workers) EXPECT_GT(worker.tcp().events()[tcp::Event::path_mtu_reductions], 0U);
  }

  [[nodiscard]] std::uint64_t misdirected() const {
    return total([](const Datapath& worker) { return worker.tcp().drops()[tcp::Drop::too_big_no_connection]; });
  }
};

TEST_F(IcmpSteering, WithoutRssByOurOwnHash) {
  start({.workers = 3, .queues = 3});
  expect_each_client_to_get_smaller_segments(example_map(3));
  EXPECT_EQ(misdirected(), 0U);
}

TEST_F(IcmpSteering, WithRssByTheDevicesKeyAndTable) {
  start({.workers = 3, .queues = 3, .rss = example_map(3)});
  expect_each_client_to_get_smaller_segments(example_map(3));
  EXPECT_EQ(misdirected(), 0U);
}

TEST_F(IcmpSteering, WithRssOnTooFewQueuesByOurOwnHash) {
  start({.workers = 3, .queues = 2, .rss = example_map(2)});
  expect_each_client_to_get_smaller_segments(example_map(2));
  EXPECT_EQ(misdirected(), 0U);
}

TEST_F(IcmpSteering, ToEveryWorkerIfTheDeviceDisclosesNothing) {
  start({.workers = 3, .queues = 3, .rss = drivers::RssMap{}});
  expect_each_client_to_get_smaller_segments(example_map(3));
  EXPECT_EQ(misdirected(), 2U * clients);
}

}  // namespace
}  // namespace headway::worker::testing
