#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sched.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>

#include "drivers/clock.hpp"
#include "drivers/dma_memory.hpp"
#include "drivers/segmenter.hpp"
#include "tests/drivers/test_port.hpp"

namespace headway::drivers::testing {
namespace {

using ::testing::ElementsAre;

class Packets : public ::testing::Test {
 protected:
  void TearDown() override { EXPECT_EQ(pool_.in_use() + carriers_.in_use(), 0); }

  Packet packet_of(const std::vector<std::uint8_t>& bytes) {
    Packet packet = pool_.allocate();
    std::ranges::copy(bytes, packet.append(bytes.size()).begin());
    return packet;
  }

  void attach(Packet& packet, std::span<const std::uint8_t> bytes) {
    const auto release = [](void* /*data*/, void* count) { ++*static_cast<int*>(count); };
    packet.attach(carriers_.allocate(), {.bytes = bytes, .release = release, .opaque = &releases_});
  }

  static rte_mbuf& mbuf_of(Packet& packet) { return **as_mbufs({&packet, 1}); }

  PacketPool pool_{test_eal(), {.packets = 8, .data_room = data_room_for(9000)}};
  PacketPool carriers_{test_eal(), {.packets = 70'000}};
  int releases_ = 0;
};

TEST_F(Packets, ReturnToTheirPoolWhenReplaced) {
  Packet packet = pool_.allocate();
  packet = pool_.allocate();
  EXPECT_EQ(pool_.in_use(), 1);
  EXPECT_GE(packet.room(), 9018);
}

TEST_F(Packets, AreAllocatedAllOrNone) {
  std::array<Packet, 9> packets;
  EXPECT_FALSE(pool_.allocate(packets));
  EXPECT_TRUE(all_empty(packets));
  ASSERT_TRUE(pool_.allocate(std::span{packets}.first(8)));
  EXPECT_FALSE(pool_.allocate());
  free_all(packets);
  EXPECT_TRUE(all_empty(packets));
}

TEST_F(Packets, CopyOutAsMuchOfAChainAsFits) {
  const std::array<std::uint8_t, 3> body{3, 4, 5};
  Packet packet = packet_of({1, 2});
  attach(packet, body);
  EXPECT_THAT(bytes_of(packet), ElementsAre(1, 2, 3, 4, 5));
  std::array<std::uint8_t, 3> start{};
  EXPECT_EQ(packet.copy_to(start).size(), 3);
  EXPECT_THAT(start, ElementsAre(1, 2, 3));
}

TEST_F(Packets, ShareOneBodyMoreOftenThanSixteenBitsCount) {
  const std::array<std::uint8_t, 1> body{};
  std::vector<Packet> packets(2200);
  for (Packet& packet : packets) {
    packet = carriers_.allocate();
    for (int i = 0; i < 30; ++i) attach(packet, body);
  }
  EXPECT_EQ(releases_, 0);
  free_all(packets);
  EXPECT_EQ(releases_, 66'000);
}

TEST_F(Packets, ReadTheDevicesChecksumVerdicts) {
  Packet packet = pool_.allocate();
  EXPECT_EQ(packet.l4_checksum(), Checksum::unverified);
  mbuf_of(packet).ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_BAD;
  EXPECT_EQ(packet.ip_checksum(), Checksum::good);
  EXPECT_EQ(packet.l4_checksum(), Checksum::bad);
  mbuf_of(packet).ol_flags = RTE_MBUF_F_RX_L4_CKSUM_NONE;
  EXPECT_EQ(packet.l4_checksum(), Checksum::good);
}

TEST_F(Packets, AskForAnIpChecksumOnlyOverIpv4) {
  constexpr std::uint64_t segment = RTE_MBUF_F_TX_TCP_SEG | RTE_MBUF_F_TX_TCP_CKSUM;
  Packet v4 = pool_.allocate();
  v4.request({.l2_length = 14, .l3_length = 20, .l4_length = 32, .segment_size = 1448});
  EXPECT_EQ(mbuf_of(v4).ol_flags, segment | RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM);
  EXPECT_EQ(std::uint64_t{mbuf_of(v4).l4_len}, 32);
  EXPECT_EQ(std::uint64_t{mbuf_of(v4).tso_segsz}, 1448);

  Packet v6 = pool_.allocate();
  v6.request({.ipv6 = true, .ipv4_checksum = true, .segment_size = 1428});
  EXPECT_EQ(mbuf_of(v6).ol_flags, segment | RTE_MBUF_F_TX_IPV6);
}

TEST_F(Packets, AreSegmentedWithFinOnTheLastFrameOnly) {
  constexpr std::size_t ip_length = 17;  // the low bytes of these fields
  constexpr std::size_t seq = 41;
  constexpr std::size_t flags = 47;
  std::vector<std::uint8_t> headers(54);
  headers[seq] = 100;
  headers[flags] = 0x19;  // ACK, PSH and FIN
  const std::array<std::uint8_t, 5> body{1, 2, 3, 4, 5};
  Packet packet = packet_of(headers);
  attach(packet, body);
  packet.request({.l2_length = 14, .l3_length = 20, .l4_length = 20, .segment_size = 3});

  Segmenter segmenter{mbuf_of(packet)};
  const auto first = bytes_of(segmenter.next());
  const auto second = bytes_of(segmenter.next());
  EXPECT_FALSE(segmenter.next());
  EXPECT_THAT((std::array{first[ip_length], first[seq], first[flags], first.back()}), ElementsAre(43, 100, 0x10, 3));
  EXPECT_THAT((std::array{second[ip_length], second[seq], second[flags], second.back()}),
              ElementsAre(42, 103, 0x19, 5));
}

TEST_F(Packets, CrossAFullRingWithTheirTags) {
  PacketRing ring{test_eal(), {.capacity = 3}};
  std::array<Packet, 4> packets;
  ASSERT_TRUE(pool_.allocate(packets));
  packets[0].set_tag(0x0123456789abcdef);

  EXPECT_EQ(ring.push(packets), 3);
  EXPECT_TRUE(packets[3]);
  ASSERT_EQ(ring.pop(std::span{packets}.first(1)), 1);
  EXPECT_EQ(packets[0].tag(), 0x0123456789abcdef);
}

TEST(Rings, KeepEachProducersOrder) {
  struct Note {
    std::uint32_t producer;
    std::uint32_t number;
    std::uint32_t spare;
  };
  constexpr std::uint32_t notes_each = 1000;
  Ring<Note> ring{test_eal(), {.capacity = 2 * notes_each}};
  const auto produce = [&](std::uint32_t producer) {
    for (std::uint32_t number = 0; number < notes_each; ++number) EXPECT_TRUE(ring.push(Note{producer, number, 0}));
  };
  {
    const std::jthread other{produce, 0};
    produce(1);
  }
  EXPECT_FALSE(ring.push(Note{}));

  std::array<std::uint32_t, 2> next{};
  for (Note note{}; ring.pop({&note, 1}) == 1;) EXPECT_EQ(note.number, next.at(note.producer)++);
  EXPECT_THAT(next, ElementsAre(notes_each, notes_each));
}

TEST(DmaMemories, AreAlignedAndNotResidentUntilWritten) {
  constexpr std::size_t size = 4 * DmaMemory::block_size;
  const DmaMemory memory{test_eal(), 20 * size};
  const auto bytes = memory.bytes();
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(bytes.data()) % DmaMemory::block_size, 0);
  EXPECT_TRUE(memory.contains(&bytes.back()));
  EXPECT_FALSE(memory.contains(bytes.data() + bytes.size()));
  EXPECT_EQ(memory.iova_of(&bytes.back()), Iova{rte_mem_virt2iova(&bytes.back())});

  // The heap gives out its top first, so other tests may have written the end of this.
  std::array<unsigned char, size / 4096> resident{};
  ASSERT_EQ(mincore(&bytes[size], size, resident.data()), 0);
  EXPECT_EQ(std::ranges::count(resident, 0), resident.size());
}

TEST(DmaMemories, SayWhenDpdkHasTooLittle) {
  EXPECT_THROW(DmaMemory(test_eal(), std::size_t{1} << 40U), Error);
}

TEST(Lcores, RunOnTheirCoreWithAnIdentityOfTheirOwn) {
  const unsigned core = test_eal().cores().front();
  int ran_on = -1;
  unsigned lcore = LCORE_ID_ANY;
  {
    const Lcore thread(test_eal(), core, "test", [&] {
      ran_on = sched_getcpu();
      lcore = rte_lcore_id();
    });
  }
  EXPECT_EQ(ran_on, core);
  EXPECT_NE(lcore, LCORE_ID_ANY);
  EXPECT_NE(lcore, rte_get_main_lcore());
  EXPECT_THROW(Lcore(test_eal(), 5000, "test", [] {}), Error);
}

TEST(Clocks, AgreeWithDividingTheCounter) {
  const Clock clock{test_eal()};
  const auto by_division = [] {
    return static_cast<double>(rte_rdtsc()) * 1e9 / static_cast<double>(rte_get_tsc_hz());
  };
  const double before = by_division();
  const auto now = static_cast<double>(clock.now().count());
  EXPECT_GE(now, before * (1 - 1e-8));
  EXPECT_LE(now, by_division() * (1 + 1e-8));
}

}  // namespace
}  // namespace headway::drivers::testing
