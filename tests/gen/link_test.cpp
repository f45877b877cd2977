// What the link mode does to a frame, on frames that scapy made, and its options.
#include <gmock/gmock.h>

#include "bench/gen/link_frame.hpp"
#include "bench/gen/options.hpp"
#include "bench/path/options.hpp"
#include "engine/wire/parse.hpp"
#include "tests/wire/support.hpp"

namespace headway::gen::test {
namespace {

using wire::from_hex;

TEST(LinkFrame, ItsSizeIsThatOfTheIpPacketWithoutPadding) {
  wire::Frame frame = from_hex(frames::data4);
  frame.resize(60);
  const Contents contents = inspect(frame);
  EXPECT_EQ(contents.offer.size, Bytes{45});
  EXPECT_EQ(contents.tcp_payload, Bytes{5});
  EXPECT_TRUE(contents.offer.has_data);
  EXPECT_FALSE(contents.offer.ecn_capable);
  EXPECT_EQ(inspect(from_hex(frames::extensions6)).tcp_payload, Bytes{5});
}

TEST(LinkFrame, OnlyTcpPayloadIsData) {
  for (const auto hex : {frames::ack4, frames::ack6, frames::ping4, frames::peer_asks4, frames::lldp, frames::tagged}) {
    EXPECT_FALSE(inspect(from_hex(hex)).offer.has_data) << hex;
  }
}

TEST(LinkFrame, OneThatIsCutShortIsNeverMarked) {
  for (const auto hex : {frames::ack4, frames::ack6}) {
    ASSERT_TRUE(inspect(from_hex(hex)).offer.ecn_capable);
    for (std::size_t digits = 0; digits < hex.size(); digits += 2) {
      EXPECT_FALSE(inspect(from_hex(hex.substr(0, digits))).offer.ecn_capable) << digits;
    }
  }
}

TEST(LinkFrame, AMarkInIpv6ChangesOnlyTheEcnField) {
  wire::Frame frame = from_hex(frames::ack6);
  wire::Frame expected = frame;
  expected[15] = 0x3f;  // from 0x2f: ECT(0) and the top of the flow label
  mark_congestion(frame);
  EXPECT_EQ(frame, expected);
}

// The identification field takes the checksum through every value that it can have.
TEST(LinkFrame, AMarkInIpv4LeavesTheChecksumAsANewSumWouldBe) {
  wire::Frame frame = from_hex(frames::record_route4);
  const MutableBytes header{&frame[14], 28};
  const auto prepare = [&](std::uint8_t traffic_class, std::uint16_t identification) {
    header[1] = traffic_class;
    wire::store_be16(&header[4], identification);
    wire::store_be16(&header[10], 0);
    wire::store_be16(&header[10], wire::sum(header).checksum());
    return frame;
  };
  for (unsigned identification = 0; identification <= UINT16_MAX; ++identification) {
    const auto field = static_cast<std::uint16_t>(identification);
    wire::Frame marked = prepare(identification % 2 == 0 ? 0xb9 : 0xba, field);
    mark_congestion(marked);
    ASSERT_EQ(marked, prepare(0xbb, field));
  }
}

TEST(LinkFrame, AMarkDoesNotMendADamagedHeader) {
  wire::Frame frame = from_hex(frames::data4);
  frame[15] = 2;
  mark_congestion(frame);
  wire::Packet packet;
  EXPECT_EQ(wire::parse_frame(frame, {}, packet), wire::Drop::bad_ip_checksum);
}

TEST(LinkOptions, AreThePathsAndNotTheClients) {
  const Options options =
      parse_command_line({"--", "--rate", "2Mbit/s", "--mode", "link", "--mtu", "9000", "--poll-period", "0"}).value();
  EXPECT_EQ(options.mode, Options::Mode::link);
  EXPECT_EQ(options.link.mtu, 9000);
  EXPECT_EQ(options.link.poll_period, Duration{});
  EXPECT_EQ(path::describe(with_setting(options.link, "loss 1%").path), "rate 2Mbit/s loss 1%");
  for (const char* line : {"target 198.18.0.1", "rate 1000", "poll-period 1s", "mtu 1400"}) {
    EXPECT_THROW(with_setting(options.link, line), std::invalid_argument) << line;
  }
  EXPECT_THROW(parse_command_line({"--", "--mode=link", "--connections", "1"}), std::invalid_argument);
}

}  // namespace
}  // namespace headway::gen::test
