#include <gtest/gtest.h>

#include "engine/wire/sequence.hpp"
#include "engine/wire/special_addresses.hpp"
#include "tests/wire/support.hpp"

namespace headway::wire {
namespace {

TEST(Address, PrintsInItsUsualForm) {
  EXPECT_EQ(to_string(ip("2001:DB8:0:0:0:0:0:1")), "2001:db8::1");
  EXPECT_EQ(to_string(ip("198.18.0.1")), "198.18.0.1");
  EXPECT_EQ(to_string(gateway_mac), "02:00:00:00:00:fe");
}

TEST(Address, RefusesWhatIsNotOne) {
  using namespace std::string_view_literals;
  for (const auto text : {""sv, "198.18.0"sv, "198.18.0.256"sv, "fe80::1%e0"sv, "::ffff:198.18.0.1"sv, "::1\0x"sv}) {
    EXPECT_FALSE(IpAddress::parse(text)) << text;
  }
}

TEST(Address, SolicitedNodeGroupIsThatOfRfc4291) {
  EXPECT_EQ(solicited_node(ip("4037::01:800:200E:8C6C")), ip("FF02::1:FF0E:8C6C"));
  EXPECT_EQ(to_string(multicast_mac(ip("FF02::1:FF0E:8C6C"))), "33:33:ff:0e:8c:6c");
}

TEST(Address, LinkLocalIsThatOfRfc2464) {
  EXPECT_EQ(link_local_address({{0x34, 0x56, 0x78, 0x9a, 0xbc, 0xde}}), ip("fe80::3656:78ff:fe9a:bcde"));
}

TEST(Sequence, OrderAndDistanceSurviveTheWrap) {
  const Seq before{0xffff'fff0};
  const Seq after = before + Bytes{0x20};
  EXPECT_EQ(after.value(), 0x10);
  EXPECT_TRUE(before < after && before <= after && after > before && after >= before);
  EXPECT_EQ(after - before, Bytes{0x20});
  EXPECT_EQ(after - Bytes{0x20}, before);
}

TEST(Sequence, ARangeHoldsItsStartButNotItsEnd) {
  const Seq start{0xffff'ffff};
  EXPECT_TRUE(start.within(start, Bytes{2}));
  EXPECT_TRUE(Seq{0}.within(start, Bytes{2}));
  EXPECT_FALSE(Seq{1}.within(start, Bytes{2}));
  EXPECT_FALSE(Seq{0xffff'fffe}.within(start, Bytes{2}));
  EXPECT_FALSE(start.within(start, Bytes{}));
}

}  // namespace
}  // namespace headway::wire
