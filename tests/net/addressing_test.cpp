#include <gtest/gtest.h>

#include "tests/net/station.hpp"

namespace headway::net {
namespace {

TEST(Prefixes, ContainOnlyTheirOwnNetworkAndFamily) {
  EXPECT_TRUE(prefix("198.18.0.1/15").contains(ip("198.19.255.255")));
  EXPECT_FALSE(prefix("198.18.0.1/15").contains(ip("198.20.0.0")));
  EXPECT_TRUE(prefix("0.0.0.0/0").contains(ip("203.0.113.1")));
  EXPECT_FALSE(prefix("::/0").contains(ip("203.0.113.1")));
  EXPECT_FALSE(prefix("2001:db8::1/128").contains(ip("2001:db8::")));
}

TEST(Prefixes, NetworkClearsTheHostBits) {
  EXPECT_EQ(to_string(prefix("198.19.7.7/15").network()), "198.18.0.0/15");
  EXPECT_EQ(to_string(prefix("2001:db8:ffff::1/35").network()), "2001:db8:e000::/35");
}

TEST(Prefixes, RefuseWhatIsNotOne) {
  for (const char* text : {"198.18.0.1", "198.18.0.1/", "198.18.0.1/33", "::/129", "::/-1", "::/64 ", "/8", "::/256"}) {
    EXPECT_FALSE(Prefix::parse(text)) << text;
  }
}

std::vector<std::string> addresses_given(std::vector<Prefix> configured) {
  const Station station{{.mac = our_mac, .addresses = std::move(configured)}};
  std::vector<std::string> all;
  for (const Prefix& own : station.interface.addresses()) all.push_back(to_string(own));
  return all;
}

TEST(OwnAddresses, ALinkLocalOneIsAddedOnlyWhereIpv6LacksIt) {
  EXPECT_THAT(addresses_given({prefix("2001:db8::1/64"), prefix("198.18.0.1/24")}),
              ElementsAre("2001:db8::1/64", "198.18.0.1/24", "fe80::ff:fe00:1/64"));
  EXPECT_THAT(addresses_given({prefix("fe80::5/64")}), ElementsAre("fe80::5/64"));
  EXPECT_THAT(addresses_given({prefix("198.18.0.1/24")}), ElementsAre("198.18.0.1/24"));
}

class Classify : public testing::Test, public Station {
 protected:
  Verdict classify(std::string_view source, std::string_view destination, MacAddress to = our_mac,
                   MacAddress from = peer_mac) {
    const Packet packet{
        {.source = ip(source), .destination = ip(destination), .source_mac = from, .destination_mac = to}};
    return interface.classify(packet, position);
  }

  std::uint16_t position = 99;
};

TEST_F(Classify, GivesThePositionOfOurAddress) {
  EXPECT_EQ(classify("198.19.7.255", "198.18.0.1"), accepted);
  EXPECT_EQ(position, 0);
  EXPECT_EQ(classify("2001:db8:7::7", "2001:db8::1"), accepted);
  EXPECT_EQ(position, 1);
  EXPECT_EQ(classify("fe80::2", "fe80::ff:fe00:1"), accepted);
  EXPECT_EQ(position, 2);
}

TEST_F(Classify, RefusesWhatIsNotForUsAlone) {
  EXPECT_EQ(classify("198.18.0.2", "198.18.0.1", new_mac), Drop::not_our_mac);
  EXPECT_EQ(classify("198.18.0.2", "198.18.0.1", broadcast_mac), Drop::not_our_mac);
  for (const char* destination : {"198.18.0.3", "198.18.0.255", "255.255.255.255", "224.0.0.1"}) {
    EXPECT_EQ(classify("198.18.0.2", destination), Drop::not_our_address) << destination;
  }
  EXPECT_EQ(classify("2001:db8::2", "ff02::1"), Drop::not_our_address);
}

TEST_F(Classify, RefusesSourcesThatAreNotOneOtherHost) {
  for (const char* source : {"0.0.0.0", "0.1.2.3", "127.9.9.9", "224.0.0.1", "239.255.255.255", "255.255.255.255",
                             "198.18.0.255", "198.18.0.1"}) {
    EXPECT_EQ(classify(source, "198.18.0.1"), Drop::martian_source) << source;
  }
  for (const char* source : {"::", "::1", "ff02::1", "2001:db8::1", "fe80::ff:fe00:1"}) {
    EXPECT_EQ(classify(source, "2001:db8::1"), Drop::martian_source) << source;
  }
  EXPECT_EQ(classify("198.18.0.2", "198.18.0.1", our_mac, broadcast_mac), Drop::martian_source);
}

TEST(Routes, BothAddressesOfASlash31AreHosts) {
  const Addressing addressing{our_mac, {prefix("198.18.0.0/31")}, {}};
  EXPECT_TRUE(addressing.is_neighbour(ip("198.18.0.1")));
}

TEST(Routes, TheLinkComesBeforeTheGateway) {
  Station station;
  EXPECT_EQ(station.resolve(ip("198.18.0.77")).next_hop, ip("198.18.0.77"));
  EXPECT_EQ(station.resolve(ip("198.18.1.77")).next_hop, ip("198.18.0.254"));
  EXPECT_EQ(station.resolve(ip("2001:db8::77")).next_hop, ip("2001:db8::77"));
  EXPECT_EQ(station.resolve(ip("fe80::77")).next_hop, ip("fe80::77"));
  EXPECT_EQ(station.resolve(ip("2001:db8:0:1::77")).next_hop, ip("fe80::fe"));
}

TEST(Routes, AGatewayServesOnlyItsOwnFamily) {
  InterfaceSettings settings = usual_settings();
  settings.gateways.pop_back();
  Station station{settings};
  EXPECT_EQ(station.resolve(ip("2001:db8:7::7")).status, Status::no_route);
  EXPECT_THAT(station.sent(), IsEmpty());
}

TEST(Routes, AGatewayMayLieOutsideOurPrefixButNotOurFamilies) {
  InterfaceSettings settings = usual_settings();
  settings.addresses = {prefix("198.18.0.1/32")};
  Station station{settings};
  station.interface.on_link_up(station.now);
  EXPECT_THAT(station.sent(), ElementsAre(frames::our_announcement4, frames::we_ask_gateway4));
  station.accept(frames::gateway_answers4);
  EXPECT_EQ(station.mac_for(ip("198.18.0.2")), gateway_mac);
}

TEST(Routes, ANeighbourIsAskedFromOurAddressOnItsNetwork) {
  Station station{{.mac = our_mac, .addresses = {prefix("198.19.0.1/24"), prefix("198.18.0.1/24")}}};
  station.resolve(ip("198.18.0.2"));
  EXPECT_THAT(station.sent(), ElementsAre(frames::we_ask_peer4));
}

}  // namespace
}  // namespace headway::net
