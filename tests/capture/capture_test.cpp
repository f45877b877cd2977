// Packets go through a real ethdev port into the rings and the file, which libpcap then reads.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <pcap/pcap.h>
#include <poll.h>
#include <sys/socket.h>

#include <deque>
#include <numeric>

#include "engine/capture/collector.hpp"
#include "engine/capture/recorder.hpp"
#include "engine/capture/service.hpp"
#include "tests/drivers/test_port.hpp"

namespace headway::capture {
namespace {

using drivers::Packet;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using Octets = std::vector<std::uint8_t>;
using namespace std::chrono_literals;

// Byte i is (first + i) mod 256.
Octets counting(std::size_t size, std::uint8_t first = 0) {
  Octets bytes(size);
  std::iota(bytes.begin(), bytes.end(), first);
  return bytes;
}

// A device with two pairs of queues, each of which takes two packets to send before it is full.
class Capturing : public ::testing::Test {
 protected:
  ~Capturing() override {
    for (drivers::PortWatch& watch : watches) watch.stop();
  }

  void begin(const std::string& expression = "", std::uint32_t snaplen = longest_frame) {
    filter.emplace(compile(expression));
    for (std::uint16_t queue = 0; queue < 2; ++queue) {
      watches.emplace_back(device.port(), queue, recorders.emplace_back(*filter, snaplen, rings[queue])).start();
    }
    file.add_interface("e0", "", snaplen, expression);
  }

  Packet packet_of(const Octets& bytes) {
    Packet packet = pool.allocate();
    std::ranges::copy(bytes, packet.append(bytes.size()).begin());
    return packet;
  }
  // Headers in a buffer of their own, and the rest attached.
  Packet attached(const Octets& bytes) {
    Packet packet = packet_of({bytes.begin(), bytes.begin() + 54});
    packet.attach(pool.allocate(), {.bytes = std::span{bytes}.subspan(54), .release = [](void*, void*) {}});
    return packet;
  }
  void send(Packet packet, std::uint16_t queue = 0) {
    ASSERT_EQ(device.port().tx(queue).send({&packet, 1}), 1U);
    device.take_sent(queue);
  }
  void poll(std::uint16_t queue = 0) {
    std::array<Packet, 32> burst;
    std::ignore = device.port().rx(queue).receive(burst);
  }

  // The whole file so far.
  std::vector<Octets> frames(bool ended = true) {
    while (collector.collect(file, ended)) take_blocks();
    take_blocks();
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    pcap_t* reader = pcap_fopen_offline(fmemopen(written.data(), written.size(), "r"), error.data());
    if (reader == nullptr) throw std::runtime_error{error.data()};
    std::vector<Octets> found;
    pcap_pkthdr* header = nullptr;
    const std::uint8_t* bytes = nullptr;
    while (pcap_next_ex(reader, &header, &bytes) == 1) found.emplace_back(bytes, bytes + header->caplen);
    EXPECT_STREQ(pcap_geterr(reader), "");
    pcap_close(reader);
    return found;
  }
  void take_blocks() {
    written += file.bytes();
    file.clear();
  }

  drivers::PacketPool pool{drivers::testing::test_eal(), {.packets = 255, .data_room = drivers::data_room_for(1500)}};
  drivers::testing::TestPort device{std::array{&pool, &pool}, {.queues = 2, .tx_capacity = 2}};
  SharedRings rings{32};  // so that each is of the least size, 1 MiB
  std::optional<Filter> filter;
  std::deque<Recorder> recorders;
  std::deque<drivers::PortWatch> watches;
  Collector collector{{.ports = {{.rings = 2}}}, rings, Moment::now(), UINT64_MAX};
  Pcapng file;
  std::string written;
};

TEST_F(Capturing, APacketThatIsRefusedAndOfferedAgainIsRecordedOnce) {
  begin();
  std::array packets{packet_of(counting(60, 1)), packet_of(counting(61, 2)), packet_of(counting(62, 3))};
  const drivers::TxQueue queue = device.port().tx(0);
  ASSERT_EQ(queue.send(packets), 2U);
  ASSERT_EQ(queue.send(std::span{packets}.last(1)), 0U);
  device.take_sent();
  ASSERT_EQ(queue.send(std::span{packets}.last(1)), 1U);
  EXPECT_THAT(frames(), ElementsAre(counting(60, 1), counting(61, 2), counting(62, 3)));
}

TEST_F(Capturing, ABufferThatIsUsedAgainIsANewPacket) {
  begin();
  for (int i = 0; i < 600; ++i) send(packet_of(counting(60)));
  EXPECT_EQ(frames().size(), 600U);
}

TEST_F(Capturing, AFilterSeesPastTheFirstBuffer) {
  begin("ether[1000] = 232");
  for (const Octets& bytes : {counting(1400), counting(1400, 1), counting(1000)}) {
    send(attached(bytes));
    ASSERT_TRUE(device.inject(bytes, 0, 100));
    poll();
  }
  EXPECT_THAT(frames(), ElementsAre(counting(1400), counting(1400)));
}

TEST_F(Capturing, AFilterSeesPastTheSnapshotLength) {
  begin("ether[1000] = 232 and len = 1400", 99);
  const Octets bytes = counting(1400);
  send(attached(bytes));
  EXPECT_THAT(frames(), ElementsAre(counting(99)));
}

TEST_F(Capturing, APacketForSegmentationIsWholeAndSaysSo) {
  begin();
  const Octets bytes = counting(60'000);
  Packet packet = attached(bytes);
  packet.request({.l2_length = 14, .l3_length = 20, .l4_length = 20, .segment_size = 1460});
  send(std::move(packet));
  EXPECT_THAT(frames(), ElementsAre(bytes));
  EXPECT_THAT(written, HasSubstr("segments of 1460"));
}

TEST_F(Capturing, ATagThatTheDeviceInsertsIsShownInItsPlace) {
  begin("vlan 300");
  for (const int vlan : {300, 301}) {
    Packet packet = packet_of(counting(200));
    rte_mbuf& mbuf = **drivers::as_mbufs({&packet, 1});
    mbuf.ol_flags |= RTE_MBUF_F_TX_VLAN;
    mbuf.vlan_tci = static_cast<std::uint16_t>(vlan);
    send(std::move(packet));
  }
  Octets tagged = counting(200);
  tagged.insert(tagged.begin() + 12, {0x81, 0x00, 0x01, 0x2c});  // IEEE 802.1Q
  EXPECT_THAT(frames(), ElementsAre(tagged));
}

TEST_F(Capturing, PacketsWaitUntilNoWorkerCanHaveAnEarlierOne) {
  begin();
  send(packet_of(counting(60, 1)), 1);
  send(packet_of(counting(60, 2)), 0);
  send(packet_of(counting(60, 3)), 1);
  poll(0);
  EXPECT_THAT(frames(false), IsEmpty());
  poll(1);
  EXPECT_THAT(frames(false), ElementsAre(counting(60, 1), counting(60, 2), counting(60, 3)));
}

TEST_F(Capturing, AFullRingCountsWhatItDropsAndThenGoesOn) {
  begin();
  // Seventeen of these fit in 1 MiB. The second round starts near the ring's end.
  std::vector<Octets> kept;
  for (std::uint8_t round = 0; round < 3; ++round) {
    for (std::uint8_t i = 0; i < 20; ++i) {
      const Octets bytes = counting(60'001, static_cast<std::uint8_t>((20 * round) + i));
      send(attached(bytes));
      if (i < 17) kept.push_back(bytes);
    }
    ASSERT_TRUE(frames() == kept);
  }
  const Tally tally = collector.finish(file);
  EXPECT_EQ(tally.captured, 51U);
  EXPECT_EQ(tally.dropped, 9U);
}

TEST_F(Capturing, AStoppedWatchSeesNothing) {
  begin();
  send(packet_of(counting(60)));
  watches.front().stop();
  send(packet_of(counting(61)));
  ASSERT_TRUE(device.inject(counting(62)));
  poll();
  EXPECT_THAT(frames(), ElementsAre(counting(60)));
}

TEST_F(Capturing, ACaptureOutlastsAStalledWorker) {
  bool stalled = false;
  Service service{{{.name = "e0", .port = &device.port()}}, [&] { return !stalled; }};
  std::array<int, 2> ends{};
  ASSERT_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()), 0);
  const Descriptor command{ends[0]};
  Descriptor caller{ends[1]};
  send_request(command, {.snaplen = 100, .program = compile("")});
  std::string request(4096, ' ');
  request.resize(static_cast<std::size_t>(read(caller.get(), request.data(), request.size())));
  service.start(request, caller);
  stalled = true;
  shutdown(command.get(), SHUT_WR);
  const auto has_ended = [&] {
    service.tend();
    pollfd watched{.fd = command.get(), .events = POLLRDHUP};
    return ::poll(&watched, 1, 0) > 0;
  };

  EXPECT_FALSE(has_ended());
  EXPECT_THAT([&] { service.start(request, caller); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("stopped polling")));
  stalled = false;
  EXPECT_TRUE(has_ended());
}

TEST(CaptureFilter, RefusesWhatAWorkerCouldNotRun) {
  constexpr std::uint64_t accept = 0x0006'0000'0000'ffff;
  EXPECT_NO_THROW(Filter({0x0005'0000'0000'0000, accept}));
  for (const Program& program : {
           Program{},
           Program{0x0005'0000'ffff'ffff, accept},  // a jump to itself
           Program{0x0015'0500'0000'0000, accept},  // a jump past the end
           Program{0x0038'0000'0000'0000, accept},  // a load of no known size
           Program{0x0060'0000'0000'0010, accept},  // a seventeenth word of memory
           Program{0x0000'0000'0000'0000},          // no return
           Program(most_instructions + 1, accept),
       }) {
    EXPECT_THROW(Filter{program}, std::invalid_argument) << ::testing::PrintToString(program);
  }
}

TEST(CaptureFilter, TakesWhatLibpcapMakes) {
  for (const char* expression : {"tcp portrange 80-443 or net 2001:db8::/32", "vlan and icmp6", "greater 100",
                                 "(ip[2:2] - ((ip[0] & 0xf) << 2)) / ip[8] % 3 ^ -ip[9] * 2 | len >> 1 != ip[ip[1]]"}) {
    EXPECT_NO_THROW(compile(expression)) << expression;
  }
}

TEST(CaptureTimeline, FollowsTheWallClockAndNeverGoesBack) {
  Timeline timeline{{.ticks = 1000, .time = WallTime{10s}}};
  timeline.add({.ticks = 2000, .time = WallTime{11s}});
  timeline.add({.ticks = 3000, .time = WallTime{13s}});
  timeline.add({.ticks = 4000, .time = WallTime{5s}});
  EXPECT_EQ(timeline.time_of(1250), WallTime{10'250ms});
  EXPECT_EQ(timeline.time_of(2500), WallTime{12s});
  EXPECT_EQ(timeline.time_of(3900), WallTime{12s});
}

}  // namespace
}  // namespace headway::capture
