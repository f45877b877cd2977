// Workers on a port with a tap or a VLAN. The test is the wire, and the tap's thread.
#include "engine/wire/write.hpp"
#include "engine/worker/tap_rings.hpp"
#include "tests/drivers/offload_model.hpp"
#include "tests/wire/support.hpp"
#include "tests/worker/rig.hpp"

namespace headway::worker::testing {
namespace {

using net::Passage;
using Frames = std::vector<Frame>;

class SharedPort : public Rig {
 protected:
  void start_with(const RigOptions& options, wire::Vlan vlan = wire::Vlan::none) {
    start(options);
    workers.clear();
    plans[0].vlan = vlan;
    plans[0].tap = &tap;
    for (std::size_t i = 0; i < options.workers; ++i) {
      workers.emplace_back(seats[i], settings, tcp::Limits::for_connections(256), tcp::Secrets::from_seed(1));
      responders[i].transport = &workers[i].tcp();
      workers[i].tcp().serve(responders[i]);
    }
  }

  // The rig reads only untagged frames.
  void TearDown() override {
    for (Datapath& worker : workers) worker.tcp().abort_all();
    if (plans[0].vlan != wire::Vlan::none) wire_gets();
    Rig::TearDown();
  }

  Frames kernel_gets(Passage passage) {
    run();
    Frames all;
    for (std::size_t i = 0; i < workers.size(); ++i) {
      for (FrameRing& ring = tap.ring_for(i, passage); !ring.front().empty(); ring.pop()) {
        all.emplace_back(ring.front().begin(), ring.front().end());
      }
    }
    return all;
  }

  void kernel_sends(const Frame& frame) {
    std::ranges::copy(frame, tap.from_kernel.back().begin());
    tap.from_kernel.push(frame.size());
  }

  Frames wire_gets() {
    run();
    Frames all;
    for (const drivers::Packet& packet : port->take_sent()) all.push_back(drivers::testing::bytes_of(packet));
    return all;
  }

  // IEEE 802.1Q: the type 0x8100, and then three bits of priority, one of drop eligibility and twelve of VLAN.
  static Frame with_tag(Frame frame, std::string_view control) {
    const Frame tag = wire::from_hex("8100" + std::string{control});
    frame.insert(frame.begin() + 12, tag.begin(), tag.end());
    return frame;
  }

  TapRings tap{2, 2048};
  Frame udp = wire::from_hex(frames::udp4);
  Frame question = wire::from_hex(frames::peer_asks4);
  Frame answer = wire::from_hex(frames::our_answer4);
};

TEST_F(SharedPort, AConnectionOutlivesItsListener) {
  start_with({.workers = 2});
  resolve_gateway();
  respond_with({content_slice(0, 10)});
  std::vector<Client> clients;
  for (std::uint16_t number = 4000; number < 4008; ++number) clients.push_back(connect(number));
  Client late{.port = 5000};
  inject(tcp_frame(late, TcpFlags::syn));
  late.ack = collect().at(0).header.seq + Bytes{1};
  late.seq += Bytes{1};
  clients.push_back(late);

  settings[0].listen.clear();
  for (Client& client : clients) send(client, "request");
  const Frame newcomer = tcp_frame({.port = 6000}, TcpFlags::syn);
  inject(newcomer);
  EXPECT_EQ(joined(collect()).size(), 10 * clients.size());
  EXPECT_EQ(kernel_gets(Passage::from_afar), Frames{newcomer});
}

TEST_F(SharedPort, AFloodForTheKernelHoldsUpNeitherNeighboursNorClients) {
  start_with({.packets = 256});
  resolve_gateway();
  EXPECT_EQ(kernel_gets(Passage::from_neighbour), Frames{arp_reply(gateway_mac)});
  for (int i = 0; i < 2000; ++i) {
    inject(wire::from_hex(frames::first_fragment4));
    run();
  }
  EXPECT_EQ(dropped(wire::Drop::tap_ring_full), 2000 - FrameRing::capacity);
  EXPECT_EQ(dropped(wire::Drop::fragment), 0U);
  EXPECT_EQ(buffers_in_use(), 0U);

  inject(udp);
  EXPECT_EQ(kernel_gets(Passage::from_neighbour), Frames{udp});
  respond_with({content_slice(0, 10)});
  Client client = connect();
  send(client, "request");
  EXPECT_EQ(joined(collect()).size(), 10U);
}

TEST_F(SharedPort, AChainedFrameReachesTheKernelWholeOrNotAtAll) {
  start_with({});
  udp.resize(2048, 'x');
  ASSERT_TRUE(port->inject(udp, 0, 100));
  EXPECT_EQ(kernel_gets(Passage::from_neighbour), Frames{udp});
  udp.push_back('x');
  inject(udp);
  EXPECT_EQ(kernel_gets(Passage::from_neighbour), Frames{});
  EXPECT_EQ(dropped(wire::Drop::oversized), 1U);
}

TEST_F(SharedPort, TheKernelsFramesWaitInOrderForABusyDeviceAndAreTaggedOnce) {
  start_with({.workers = 2, .tx_capacity = 7}, wire::Vlan{0x123});
  Frames expected;
  for (std::uint8_t i = 0; i < 200; ++i) {
    udp.back() = i;
    kernel_sends(udp);
    expected.push_back(with_tag(udp, "0123"));
  }
  kernel_sends(Frame(1519));
  Frames sent;
  for (int round = 0; round < 40; ++round) std::ranges::copy(wire_gets(), std::back_inserter(sent));
  EXPECT_EQ(sent, expected);
  EXPECT_EQ(dropped(wire::Drop::oversized), 1U);
}

TEST_F(SharedPort, AWorkerWithNoQueueIsTaggedOnce) {
  start_with({.workers = 2}, wire::Vlan{5});
  inject(with_tag(question, "0005"));
  ASSERT_EQ(wire_gets(), Frames{with_tag(answer, "0005")});
  for (std::uint16_t number = 4000; number < 4016; ++number)
    inject(with_tag(tcp_frame({.port = number}, TcpFlags::syn), "0005"));
  const Frames syn_acks = wire_gets();
  EXPECT_EQ(syn_acks.size(), 16U);
  for (const Frame& frame : syn_acks) EXPECT_EQ(wire::to_hex(ByteView{frame}.subspan(12, 6)), "810000050800");
  EXPECT_GT(workers[0].counters().traffic[Traffic::handed_over], 0U);
}

TEST_F(SharedPort, ATaggedPortTakesItsOwnVlanAtAnyPriority) {
  start_with({}, wire::Vlan{5});
  for (const char* control : {"0006", "0005", "a000", "f005", "0105"}) inject(with_tag(question, control));
  inject(question);
  inject(wire::from_hex("0200000000010200000000028100"));
  inject(wire::from_hex(frames::double_tagged));
  inject(with_tag(udp, "0005"));
  EXPECT_EQ(wire_gets(), Frames(2, with_tag(answer, "0005")));
  EXPECT_EQ(dropped(wire::Drop::vlan), 6U);
  EXPECT_EQ(kernel_gets(Passage::from_neighbour), Frames{udp});
  EXPECT_EQ(kernel_gets(Passage::from_afar), Frames{});
}

TEST_F(SharedPort, AnUntaggedPortTakesAPriorityTagAndLeavesVlansToTheKernel) {
  start_with({});
  Frame stacked = question;
  for (int i = 0; i < 300; ++i) stacked = with_tag(stacked, "0000");
  const Frames others{with_tag(question, "0005"), with_tag(with_tag(question, "0000"), "0000"), stacked};
  inject(with_tag(question, "a000"));
  for (const Frame& frame : others) inject(frame);
  EXPECT_EQ(wire_gets(), Frames{answer});
  EXPECT_EQ(kernel_gets(Passage::from_afar), others);
}

TEST_F(SharedPort, ADeviceSegmentsAndSumsBehindOurTag) {
  start_with({});
  const Slice body = content_slice(0, 3000);
  const wire::TcpHeader header{.flags = TcpFlags::ack};
  drivers::Packet packet = packets[0].allocate();
  wire::write_tcp_headers(packet.append(54), from_gateway(), header, {.size = size_of(body.bytes)},
                          {.ipv4_checksum = true, .tcp = wire::Offload::Tcp::segmentation});
  packet.attach(carriers[0].allocate(), {.bytes = body.bytes, .release = [](void*, void*) {}});
  packet.request({.l2_length = 14, .l3_length = 20, .l4_length = 20, .segment_size = 1460});

  Tagger{wire::Vlan{5}, false}.tag(packet);
  std::vector<Sent> segments;
  for (Frame frame : drivers::testing::as_a_nic_would_send(packet)) {
    EXPECT_EQ(wire::to_hex(ByteView{frame}.subspan(12, 4)), "81000005");
    frame.erase(frame.begin() + 12, frame.begin() + 16);
    segments.push_back(decode(frame));
  }
  EXPECT_EQ(segments.size(), 3U);
  EXPECT_EQ(joined(segments), joined({body}));
}

// The worker runs only at the times that it asks for, as if it slept in between.
TEST_F(SharedPort, ASleeperIsWokenForEveryTimer) {
  start_with({.tx_capacity = 1});
  run();
  EXPECT_EQ(workers[0].next_wakeup(), never);
  const Instant began = now;
  ASSERT_TRUE(mailboxes[0].messages.push({LinkUp{0}}));
  run();
  EXPECT_LE(workers[0].next_wakeup(), now) << "a packet is waiting for the device";
  collect();
  collect();
  EXPECT_EQ(workers[0].next_wakeup(), began + 1s) << "RFC 4861 §10's RETRANS_TIMER, for the gateway";
  inject(arp_reply(gateway_mac));
  run();
  EXPECT_EQ(workers[0].next_wakeup(), began + 2s) << "RFC 5227 §2.3's second announcement";

  inject(tcp_frame({}, TcpFlags::syn));
  ASSERT_EQ(collect().size(), 1U);
  for (int turn = 0; turn < 20 && collect().empty(); ++turn) now = std::max(now, workers[0].next_wakeup());
  EXPECT_EQ(now, began + 1s) << "RFC 6298 §2.1's first timeout";
}

}  // namespace
}  // namespace headway::worker::testing
