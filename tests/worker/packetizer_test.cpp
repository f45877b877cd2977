// Runs made into packets, for devices with and without offloads.
#include <rapidcheck.h>

#include "tests/drivers/offload_model.hpp"
#include "tests/worker/rig.hpp"

namespace headway::worker::testing {
namespace {

constexpr drivers::Capabilities plain{};
constexpr drivers::Capabilities chaining{.chained = true, .max_segments = 8};
constexpr drivers::Capabilities summing{.tx_ipv4_checksum = true, .tx_tcp_checksum = true};
constexpr drivers::Capabilities segmenting{.tx_ipv4_checksum = true,
                                           .tx_tcp_checksum = true,
                                           .tso = true,
                                           .chained = true,
                                           .max_segments = 3,
                                           .max_tso_segments = 3,
                                           .max_tso_size = 30'000};

class Packetizing : public Rig {
 protected:
  void SetUp() override { start(); }

  // What reaches the wire when the slices are sent as one run.
  std::vector<Sent> on_the_wire(const std::vector<Slice>& slices, const drivers::Capabilities& device, Bytes mss,
                                bool ipv6 = false) {
    Pool<tcp::Piece> pieces{slices.size()};
    tcp::SendQueue queue{first};
    EXPECT_TRUE(queue.append(slices, pieces));
    const tcp::Segment run{.header = {.seq = first,
                                      .flags = TcpFlags::ack | TcpFlags::cwr | TcpFlags::psh | TcpFlags::fin,
                                      .timestamps = {{1, 2}}},
                           .payload = queue.range(first, queue.end() - first),
                           .mss = mss};
    wire::Envelope envelope = from_gateway();
    if (ipv6) envelope = {.source = ip("2001:db8::1"), .destination = ip("2001:db8::2")};

    Packetizer packetizer{seats[0], device, true, counters};
    std::vector<Sent> frames;
    for (const drivers::Packet& packet : packetizer.build(run, envelope)) {
      EXPECT_LE(packet.segment_count(), device.max_segments);
      EXPECT_LE(packet.size(), std::max(device.max_tso_size, 1514U));
      for (const Frame& frame : drivers::testing::as_a_nic_would_send(packet)) frames.push_back(decode(frame));
    }
    queue.release(queue.end(), pieces);
    return frames;
  }

  void expect_whole_run(const std::vector<Sent>& frames, const std::vector<Slice>& slices, Bytes mss) const {
    ASSERT_EQ(joined(frames), joined(slices));
    for (std::uint32_t i = 0; i < frames.size(); ++i) {
      const bool last = i + 1 == frames.size();
      EXPECT_EQ(frames[i].header.seq, first + i * mss);
      EXPECT_EQ(frames[i].header.flags, TcpFlags::ack | (i == 0 ? TcpFlags::cwr : TcpFlags::none) |
                                            (last ? TcpFlags::psh | TcpFlags::fin : TcpFlags::none));
      EXPECT_TRUE(last ? size_of(frames[i].data) <= mss : size_of(frames[i].data) == mss);
    }
  }

  wire::Seq first{0xffff'f000};
  Frame head = Frame(2000, 'h');
  PacketCounters counters;
};

TEST_F(Packetizing, ASmallResponseIsOneCopiedPacket) {
  const std::vector<Slice> response{{ByteView{head}.first(61)}, content_slice(0, 1200)};
  expect_whole_run(on_the_wire(response, chaining, Bytes{1448}), response, Bytes{1448});
  EXPECT_EQ(counters.traffic[Traffic::attached], 0U);
}

TEST_F(Packetizing, ALargeBodyIsAttachedAndSharesItsFirstSegmentWithTheHead) {
  const std::vector<Slice> response{{ByteView{head}.first(61)}, content_slice(0, 14'480 - 61)};
  expect_whole_run(on_the_wire(response, chaining, Bytes{1448}), response, Bytes{1448});
  EXPECT_EQ(counters.traffic[Traffic::attached], 10U);
}

TEST_F(Packetizing, ADeviceThatSegmentsGetsOnePacket) {
  const std::vector<Slice> response{{ByteView{head}.first(61)}, content_slice(0, 9000), content_slice(65'536, 9000)};
  expect_whole_run(on_the_wire(response, segmenting, Bytes{1448}), response, Bytes{1448});
  EXPECT_EQ(counters.traffic[Traffic::segmented], 1U);
  EXPECT_EQ(counters.traffic[Traffic::attached], 1U);
}

TEST_F(Packetizing, AnyMixOfSlicesMakesFullSegmentsOnAnyDevice) {
  const Slice body = content_slice(0, 70'000);
  EXPECT_TRUE(rc::check([&] {
    const auto between = [](std::size_t least, std::size_t most) {
      return *rc::gen::resize(100, rc::gen::inRange(least, most + 1));
    };
    const Bytes mss{*rc::gen::element(52U, 525U, 1428U)};
    std::size_t left = between(1, std::min(tcp::longest_run, tcp::most_segments_in_run * mss).count());
    std::vector<Slice> slices;
    while (left > 0) {
      const std::size_t size = std::min(left, between(1, *rc::gen::element(9U, 300U, 2000U, 60'000U)));
      const bool from_content = size > head.size() || between(0, 2) != 0;
      slices.push_back(from_content ? Slice{body.bytes.subspan(between(0, 999), size), &pin}
                                    : Slice{ByteView{head}.first(size)});
      left -= size;
    }
    for (const drivers::Capabilities& device : {plain, chaining, summing, segmenting}) {
      expect_whole_run(on_the_wire(slices, device, mss, between(0, 1) == 1), slices, mss);
    }
    RC_ASSERT_FALSE(HasFailure());
  }));
}

TEST_F(Packetizing, CiphertextIsAttachedFromItsOwnMemory) {
  const drivers::DmaMemory ciphertext{drivers::testing::test_eal(), drivers::DmaMemory::block_size};
  seats[0].ciphertext = &ciphertext;
  std::vector<Slice> records;
  for (std::size_t i = 0; i < 3; ++i) {
    const MutableBytes place = ciphertext.bytes().subspan(i * 5000, 4000);
    std::ranges::copy(content_slice(i, place.size()).bytes, place.begin());
    records.push_back({.bytes = place, .pin = &pin});
  }
  expect_whole_run(on_the_wire(records, chaining, Bytes{1200}), records, Bytes{1200});
  EXPECT_EQ(counters.traffic[Traffic::attached], 10U);
}

}  // namespace
}  // namespace headway::worker::testing
