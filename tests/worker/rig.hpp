// Workers' data paths on a port whose far side is the test. All run on the test's thread, in virtual time.
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "engine/wire/arp.hpp"
#include "engine/worker/datapath.hpp"
#include "tests/drivers/test_port.hpp"

namespace headway::worker::testing {

using namespace std::chrono_literals;
using Frame = std::vector<std::uint8_t>;
using wire::TcpFlags;

inline wire::IpAddress ip(std::string_view text) {
  return wire::IpAddress::parse(text).value();
}

inline constexpr wire::MacAddress gateway_mac{{2, 0, 0, 0, 0, 2}};

// Keeps what it is sent, and answers each piece of input with `response`.
struct Responder final : tcp::Application {
  void on_open(tcp::StreamId /*stream*/, Instant /*now*/) override {}
  void preview(std::span<const ByteView> inputs) override {
    for (const ByteView bytes : inputs) previewed.insert(previewed.end(), bytes.begin(), bytes.end());
  }
  std::size_t on_input(tcp::StreamId stream, ByteView bytes, Instant /*now*/) override {
    input.insert(input.end(), bytes.begin(), bytes.end());
    EXPECT_TRUE(transport->write(stream, response));
    return bytes.size();
  }
  void on_input_end(tcp::StreamId /*stream*/, Instant /*now*/) override {}
  void on_writable(tcp::StreamId /*stream*/, Instant /*now*/) override {}
  void on_deadline(tcp::StreamId /*stream*/, Instant /*now*/) override {}
  void on_close(tcp::StreamId /*stream*/) override {}

  tcp::Transport* transport = nullptr;
  std::vector<Slice> response;
  Frame input;
  Frame previewed;
};

// A TCP packet that the edge sent, with its checksums verified.
struct Sent {
  wire::MacAddress next_hop;
  wire::TcpHeader header;
  Frame data;
};

// A client beyond the gateway.
struct Client {
  std::uint16_t port = 4000;
  wire::Seq seq{1000};
  wire::Seq ack;
};

struct RigOptions {
  std::size_t workers = 1;
  std::uint16_t queues = 1;
  std::uint32_t tx_capacity = 1024;
  std::uint32_t packets = 8192;
  std::optional<drivers::RssMap> rss;  // as if the device had it: the test must keep each flow to its queue
};

class Rig : public ::testing::Test {
 protected:
  void start(const RigOptions& options = {});
  // Every buffer is back in its pool, and no pin is held.
  void TearDown() override;

  // Turns of every worker's loop: enough for a packet to pass through a ring each way.
  void run();
  void inject(const Frame& frame, std::uint16_t queue = 0) { ASSERT_TRUE(port->inject(frame, queue)); }
  // Runs, then takes the TCP packets from every queue and completes them. ARP requests are counted.
  std::vector<Sent> collect();

  [[nodiscard]] wire::Envelope from_gateway() const;
  [[nodiscard]] Frame arp_reply(const wire::MacAddress& mac) const;
  [[nodiscard]] Frame tcp_frame(const Client& client, TcpFlags flags, ByteView data = {}) const;
  void resolve_gateway();
  Client connect(std::uint16_t client_port = 4000, std::uint16_t queue = 0);
  void send(Client& client, std::string_view text, std::uint16_t queue = 0);

  // Bytes of content, each unlike its neighbours, counted by `pin`.
  Slice content_slice(std::size_t offset, std::size_t size);
  void respond_with(const std::vector<Slice>& slices);
  [[nodiscard]] std::size_t buffers_in_use() const;
  [[nodiscard]] std::uint64_t total(const std::function<std::uint64_t(const Datapath&)>& of) const;
  [[nodiscard]] std::uint64_t dropped(wire::Drop reason) const;

  Instant now{1h};
  Pin pin;
  std::size_t arp_requests = 0;
  drivers::DmaMemory content{drivers::testing::test_eal(), drivers::DmaMemory::block_size};
  std::deque<drivers::PacketPool> packets;
  std::deque<drivers::PacketPool> carriers;
  std::deque<Mailbox> mailboxes;
  std::vector<Mailbox*> mailbox_list;
  std::unique_ptr<drivers::testing::TestPort> port;
  std::vector<PortPlan> plans;
  std::vector<Seat> seats;
  std::vector<tcp::PortSettings> settings{{.listen = {80}}};
  std::deque<Responder> responders;
  std::deque<Datapath> workers;
};

// Fails the test unless the frame is a sound TCP packet.
Sent decode(const Frame& frame);
Frame joined(const std::vector<Slice>& slices);
Frame joined(const std::vector<Sent>& segments);

}  // namespace headway::worker::testing
