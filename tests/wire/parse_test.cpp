#include "engine/wire/parse.hpp"

#include <gtest/gtest.h>

#include <set>

#include "engine/base/counters.hpp"
#include "tests/wire/support.hpp"

namespace headway::wire {
namespace {

constexpr std::array well_formed{frames::ack4,       frames::ack6,          frames::data4,      frames::long_data6,
                                 frames::linux_syn4, frames::record_route4, frames::extensions6};

class Parse : public testing::Test {
 protected:
  Verdict parse(Frame bytes, Verified verified = {}) {
    frame = std::move(bytes);
    const Verdict verdict = parse_frame(frame, verified, packet);
    return verdict.dropped() || packet.protocol != Protocol::tcp ? verdict : parse_tcp(packet, verified, tcp, data);
  }
  Verdict parse(std::string_view hex) { return parse(from_hex(hex)); }

  [[nodiscard]] std::string text() const { return {data.begin(), data.end()}; }

  Frame frame;
  Packet packet;
  TcpHeader tcp;
  ByteView data;
};

TEST_F(Parse, Ipv4) {
  ASSERT_EQ(parse(frames::ack4), accepted);
  EXPECT_EQ(packet.source_mac, peer_mac);
  EXPECT_EQ(packet.destination_mac, our_mac);
  EXPECT_EQ(packet.family(), Family::v4);
  EXPECT_EQ(to_string(packet.source), "198.18.0.2");
  EXPECT_EQ(to_string(packet.destination), "198.18.0.1");
  EXPECT_EQ(packet.hop_limit, 61);
  EXPECT_EQ(packet.ecn, Ecn::ce);
}

TEST_F(Parse, Ipv6) {
  ASSERT_EQ(parse(frames::ack6), accepted);
  EXPECT_EQ(packet.family(), Family::v6);
  EXPECT_EQ(packet.source, ip("2001:db8::2"));
  EXPECT_EQ(packet.destination, ip("2001:db8::1"));
  EXPECT_EQ(packet.hop_limit, 61);
  EXPECT_EQ(packet.ecn, Ecn::ect0);
}

TEST_F(Parse, AckWithTimestamps) {
  ASSERT_EQ(parse(frames::ack4), accepted);
  EXPECT_EQ(tcp.source_port, 40'000);
  EXPECT_EQ(tcp.destination_port, 80);
  EXPECT_EQ(tcp.seq.value(), 0x11223344);
  EXPECT_EQ(tcp.ack.value(), 0xf5667788);
  EXPECT_EQ(tcp.flags, TcpFlags::ack);
  EXPECT_EQ(tcp.window, 502);
  EXPECT_EQ(tcp.timestamps, (Timestamps{.value = 0x01020304, .echo = 0xa1a2a3a4}));
  EXPECT_TRUE(data.empty());
}

TEST_F(Parse, OptionsOfASynDoNotOutliveIt) {
  ASSERT_EQ(parse(frames::linux_syn4), accepted);
  EXPECT_EQ(tcp.mss, 1460);
  EXPECT_EQ(tcp.window_scale, 7);
  EXPECT_EQ(tcp.timestamps, (Timestamps{.value = 5, .echo = 0}));

  ASSERT_EQ(parse(frames::data4), accepted);
  EXPECT_FALSE(tcp.mss || tcp.window_scale || tcp.timestamps);
}

TEST_F(Parse, TcpOptionsMayBeUnknownUnalignedAndEndEarly) {
  ASSERT_EQ(parse(frames::options_unaligned), accepted);
  EXPECT_EQ(tcp.mss, 536);
  EXPECT_FALSE(tcp.window_scale);
}

TEST_F(Parse, KnownTcpOptionsOfTheWrongLengthAreIgnored) {
  ASSERT_EQ(parse(frames::options_of_wrong_lengths), accepted);
  EXPECT_FALSE(tcp.mss || tcp.window_scale || tcp.timestamps);
}

TEST_F(Parse, NeitherIpOptionsNorPaddingAreData) {
  for (const std::string_view hex : {frames::data4, frames::record_route4, frames::extensions6}) {
    ASSERT_EQ(parse(std::string{hex} + "a5a5a5"), accepted);
    EXPECT_EQ(text(), "hello");
  }
}

TEST_F(Parse, ArpIsNotMistakenForThePacketBefore) {
  ASSERT_EQ(parse(frames::ack4), accepted);
  ASSERT_EQ(parse(frames::peer_asks4), accepted);
  EXPECT_EQ(packet.ether_type, EtherType::arp);
  EXPECT_EQ(packet.protocol, Protocol::none);
  EXPECT_EQ(packet.payload.size(), 28);
}

TEST_F(Parse, EachFaultHasItsReason) {
  const std::vector<std::pair<Drop, std::vector<std::string_view>>> faults{
      {Drop::vlan, {frames::tagged, frames::double_tagged}},
      {Drop::unknown_ethertype, {frames::lldp}},
      {Drop::bad_ip_header,
       {frames::wrong_version4, frames::short_header4, frames::short_total4, frames::wrong_version6,
        frames::late_hop_by_hop6}},
      {Drop::bad_ip_option,
       {frames::empty_option4, frames::overlong_option4, frames::cut_option4, frames::discard_option6,
        frames::report_option6, frames::overlong_option6}},
      {Drop::source_route, {frames::loose_route4, frames::strict_route4, frames::route6}},
      {Drop::fragment, {frames::first_fragment4, frames::last_fragment4, frames::fragment6}},
      {Drop::mapped_address, {frames::mapped_source6, frames::mapped_destination6}},
      {Drop::bad_tcp_header, {frames::short_offset, frames::long_offset}},
      {Drop::bad_tcp_option,
       {frames::option_length_0, frames::option_length_1, frames::option_past_header, frames::option_without_length}},
  };
  for (const auto& [reason, examples] : faults) {
    for (const std::string_view hex : examples) EXPECT_EQ(parse(hex), reason) << hex;
  }
}

TEST_F(Parse, EachChecksumIsVerifiedUnlessTheDeviceHasDoneIt) {
  Frame bad_ip = from_hex(frames::data4);
  bad_ip[24] ^= 1U;
  EXPECT_EQ(parse(bad_ip, {.transport = true}), Drop::bad_ip_checksum);
  EXPECT_EQ(parse(bad_ip, {.ip = true}), accepted);

  for (const std::string_view hex : {frames::data4, frames::long_data6}) {
    Frame bad_tcp = from_hex(hex);
    bad_tcp.back() ^= 1U;
    EXPECT_EQ(parse(bad_tcp, {.ip = true}), Drop::bad_tcp_checksum);
    EXPECT_EQ(parse(bad_tcp, {.transport = true}), accepted);
  }
}

TEST_F(Parse, NoFlippedBitOfAnIpv4PacketGetsThrough) {
  const Frame intact = from_hex(frames::record_route4);
  for (std::size_t bit = 8 * ethernet_header_size; bit < 8 * intact.size(); ++bit) {
    Frame damaged = intact;
    damaged[bit / 8] ^= static_cast<std::uint8_t>(1U << bit % 8);
    EXPECT_TRUE(parse(damaged).dropped()) << bit;
  }
}

TEST_F(Parse, AFrameCutAnywhereIsTruncated) {
  for (const std::string_view hex : well_formed) {
    ASSERT_EQ(parse(hex), accepted);
    for (std::size_t digits = 0; digits < hex.size(); digits += 2) {
      EXPECT_EQ(parse(hex.substr(0, digits)), Drop::truncated) << hex.substr(0, digits);
    }
  }
}

// Here the IP header admits the cut, and no checksum stands in the way, so each inner header must notice for itself.
TEST_F(Parse, APacketThatEndsWithinAHeaderIsDropped) {
  for (const std::string_view hex : well_formed) {
    ASSERT_EQ(parse(hex), accepted);
    const std::size_t headers = frame.size() - data.size();
    const bool v4 = packet.family() == Family::v4;
    const std::size_t counted_from = ethernet_header_size + (v4 ? 0 : ipv6_header_size);
    for (std::size_t size = ethernet_header_size + ip_header_size(packet.family()); size < hex.size() / 2; ++size) {
      Frame cut = from_hex(hex.substr(0, 2 * size));
      store_be16(&cut[v4 ? 16 : 18], static_cast<std::uint16_t>(size - counted_from));
      EXPECT_EQ(parse(cut, {.ip = true, .transport = true}).dropped(), size < headers) << to_hex(cut);
    }
  }
}

TEST_F(Parse, DataStaysWithinTheFrameWhateverOneByteBecomes) {
  for (const std::string_view hex : well_formed) {
    const Frame intact = from_hex(hex);
    for (std::size_t change = 0; change < 256 * intact.size(); ++change) {
      Frame changed = intact;
      changed[change / 256] = static_cast<std::uint8_t>(change);
      if (parse(changed, {.ip = true, .transport = true}).dropped() || packet.protocol != Protocol::tcp) continue;
      ASSERT_TRUE(data.data() > frame.data() && data.data() + data.size() <= frame.data() + frame.size()) << change;
    }
  }
}

TEST(DropReasons, EachHasANameOfItsOwn) {
  std::set<std::string_view> names{""};
  Counters<Drop>{}.for_each([&](std::string_view name, std::uint64_t) { EXPECT_TRUE(names.insert(name).second); });
}

}  // namespace
}  // namespace headway::wire
