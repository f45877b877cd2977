#include "engine/wire/write.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "engine/wire/parse.hpp"
#include "tests/wire/support.hpp"

namespace headway::wire {
namespace {

constexpr TcpHeader segment(TcpFlags flags) {
  return {.source_port = 40'000,
          .destination_port = 80,
          .seq = Seq{0x11223344},
          .ack = Seq{0xf5667788},
          .flags = flags,
          .window = 502};
}

constexpr TcpHeader stamped(TcpFlags flags) {
  TcpHeader header = segment(flags);
  header.timestamps = Timestamps{.value = 0x01020304, .echo = 0xa1a2a3a4};
  return header;
}

// Written over rubbish, in a buffer of just the size that was foretold.
Frame written(Family family, const TcpHeader& header, const Frame& payload = {}, Offload offload = {}) {
  const Envelope envelope{.source = ip(family == Family::v4 ? "198.18.0.1" : "2001:db8::1"),
                          .destination = ip(family == Family::v4 ? "198.18.0.2" : "2001:db8::2"),
                          .source_mac = our_mac,
                          .destination_mac = peer_mac,
                          .ecn = payload.empty() ? Ecn::not_ect : Ecn::ect0};
  const std::size_t offset = headers_size(family, header);
  Frame frame(offset + payload.size(), 0xa5);
  const Sum payload_sum = copy_and_sum(frame.data() + offset, payload);
  EXPECT_EQ(write_tcp_headers(frame, envelope, header, {.size = size_of(payload), .sum = payload_sum}, offload),
            offset);
  return frame;
}

Frame hello(Family family, Offload offload = {}) {
  return written(family, stamped(TcpFlags::psh | TcpFlags::ack), {'h', 'e', 'l', 'l', 'o'}, offload);
}

// What a device does: it sums from the TCP header on, whatever the checksum field holds, and stores the complement.
std::string finished(Frame frame, Family family, std::uint16_t length_added = 0) {
  const std::size_t tcp = headers_size(family);
  store_be16(&frame[tcp + 16], (sum(ByteView{frame}.subspan(tcp)) + Sum{swap16(length_added)}).checksum());
  return to_hex(frame);
}

TEST(Write, SegmentWithoutOptions) {
  EXPECT_EQ(to_hex(written(Family::v4, segment(TcpFlags::rst))), frames::our_reset4);
}

TEST(Write, SynAckWithEveryOption) {
  TcpHeader header = stamped(TcpFlags::syn | TcpFlags::ack);
  header.mss = 1460;
  header.window_scale = 9;
  EXPECT_EQ(to_hex(written(Family::v4, header)), frames::our_syn_ack4);
  EXPECT_EQ(to_hex(written(Family::v6, header)), frames::our_syn_ack6);
}

// The layouts are RFC 2018's, §2 and §3.
TEST(Write, SackOptionsAndTheirParsing) {
  const auto options_of = [](const TcpHeader& header, TcpHeader& parsed) {
    const Frame frame = written(Family::v4, header);
    Packet packet;
    ByteView data;
    EXPECT_EQ(parse_frame(frame, {}, packet), accepted);
    EXPECT_EQ(parse_tcp(packet, {}, parsed, data), accepted);
    return to_hex(packet.payload.subspan(min_tcp_header_size));
  };
  TcpHeader parsed;
  TcpHeader syn = segment(TcpFlags::syn);
  syn.sack_permitted = true;
  EXPECT_EQ(options_of(syn, parsed), "01010402");
  EXPECT_TRUE(parsed.sack_permitted);

  TcpHeader ack = segment(TcpFlags::ack);
  ack.sack.push_back({.left = Seq{0xffffff00}, .right = Seq{0x100}});
  ack.sack.push_back({.left = Seq{0x01020304}, .right = Seq{0x01020405}});
  EXPECT_EQ(options_of(ack, parsed), "01010512ffffff00000001000102030401020405");
  EXPECT_FALSE(parsed.sack_permitted);
  EXPECT_TRUE(std::ranges::equal(parsed.sack, ack.sack));

  options_of(stamped(TcpFlags::ack), parsed);
  EXPECT_TRUE(parsed.sack.empty());
}

TEST(Write, DataOfOddLength) {
  EXPECT_EQ(to_hex(hello(Family::v4)), frames::our_data4);
  EXPECT_EQ(to_hex(hello(Family::v6)), frames::our_data6);
}

TEST(Write, Ipv4ChecksumOffloadLeavesZero) {
  Frame expected = from_hex(frames::our_data4);
  expected[24] = expected[25] = 0;
  EXPECT_EQ(hello(Family::v4, {.ipv4_checksum = true}), expected);
}

TEST(Write, ChecksumOffloadLeavesThePseudoHeader) {
  const Offload offload{.tcp = Offload::Tcp::checksum};
  EXPECT_EQ(finished(hello(Family::v4, offload), Family::v4), frames::our_data4);
  EXPECT_EQ(finished(hello(Family::v6, offload), Family::v6), frames::our_data6);
}

TEST(Write, SegmentationOffloadLeavesThePseudoHeaderWithoutTheLength) {
  const Offload offload{.tcp = Offload::Tcp::segmentation};
  constexpr std::uint16_t tcp_length = 20 + 12 + 5;
  EXPECT_EQ(finished(hello(Family::v4, offload), Family::v4, tcp_length), frames::our_data4);
  EXPECT_EQ(finished(hello(Family::v6, offload), Family::v6, tcp_length), frames::our_data6);
}

}  // namespace
}  // namespace headway::wire
