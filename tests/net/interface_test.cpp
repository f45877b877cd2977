#include <gtest/gtest.h>

#include "tests/net/station.hpp"

namespace headway::net {
namespace {

class Receive : public testing::Test, public Station {
 protected:
  void expect_answer(std::string_view question, std::string_view answer) {
    accept(question);
    EXPECT_THAT(sent(), ElementsAre(answer));
  }

  void expect_drops(Drop reason, std::initializer_list<std::string_view> examples) {
    for (const std::string_view hex : examples) EXPECT_EQ(receive(hex), reason) << hex;
    EXPECT_THAT(sent(), IsEmpty());
    EXPECT_THAT(shared, IsEmpty());
  }
};

TEST_F(Receive, PaddedArpRequest) {
  expect_answer(std::string{frames::peer_asks4} + std::string(36, 'f'), frames::our_answer4);
}

TEST_F(Receive, ArpFromAnotherNetworkIsAnsweredButNotRemembered) {
  accept(frames::stranger_asks4);
  EXPECT_EQ(sent().size(), 1);
  EXPECT_THAT(shared, IsEmpty());
}

// RFC 5227 §2.5, RFC 4861 §7.2.4.
TEST_F(Receive, ProbesForDuplicatesAreAnsweredAndTeachNothing) {
  expect_answer(frames::duplicate_probe4, frames::our_defence4);
  expect_answer(frames::duplicate_probe6, frames::our_announcement6);
  EXPECT_THAT(shared, IsEmpty());
}

TEST_F(Receive, UnicastSolicitationWithOnlyAnUnknownOption) {
  expect_answer(frames::peer_probes6, frames::our_answer6);
  EXPECT_THAT(shared, IsEmpty());
}

TEST_F(Receive, EchoRequests) {
  expect_answer(frames::peer_asks4, frames::our_answer4);
  expect_answer(frames::ping4, frames::pong4);
  expect_answer(frames::peer_asks6, frames::our_answer6);
  expect_answer(frames::ping6, frames::pong6);
}

TEST_F(Receive, EchoReplyFollowsTheRouteAndNotTheRequest) {
  accept(frames::gateway_answers4);
  expect_answer(frames::far_ping4, frames::far_pong4);
}

TEST_F(Receive, EchoReplyDoesNotWaitForResolution) {
  accept(frames::ping4);
  EXPECT_THAT(sent(), ElementsAre(frames::we_ask_peer4, frames::pong4));
}

// RFC 4443 §4.2.
TEST_F(Receive, EchoToAllNodesIsAnsweredFromAUnicastAddress) {
  accept(frames::all_nodes_ping);
  EXPECT_THAT(sent(), testing::Contains(frames::link_local_pong));
}

TEST(Echo, NeedsARouteAndMustFitTheMtu) {
  InterfaceSettings settings = usual_settings();
  settings.gateways.clear();
  settings.mtu = Bytes{20 + 8 + 5};
  Station station{settings};
  EXPECT_EQ(station.receive(frames::ping4), accepted);
  EXPECT_EQ(station.receive(frames::ping6), Drop::oversized);
  EXPECT_EQ(station.receive(frames::far_ping4), Drop::no_route);
}

TEST(Echo, IsLimitedForEachNetwork) {
  InterfaceSettings settings = usual_settings();
  settings.limits.echo_rate = 3;
  Station station{settings};
  for (int second = 0; second < 2; ++second) {
    for (const std::string_view ping : {frames::ping4, frames::far_ping4, frames::ping6}) {
      for (int i = 0; i < 3; ++i) station.accept(ping);
      station.sent();
      EXPECT_EQ(station.receive(ping), Drop::echo_rate_exceeded);
      EXPECT_THAT(station.sent(), IsEmpty());
    }
    station.wait(1s);
  }
}

// RFC 4861 §7.1.
TEST_F(Receive, InvalidNeighbourDiscovery) {
  expect_drops(Drop::bad_neighbour_discovery,
               {frames::forwarded_solicitation, frames::forwarded_advertisement, frames::solicitation_code_1,
                frames::solicitation_for_group, frames::solicitation_empty_option, frames::solicitation_overlong_option,
                frames::solicitation_from_group, frames::duplicate_probe_unicast, frames::duplicate_probe_with_mac,
                frames::solicited_multicast, frames::advertisement_mapped});
}

TEST_F(Receive, EverythingElseIsDroppedWithItsReason) {
  expect_drops(Drop::bad_arp, {frames::arp_from_group, frames::arp_operation_3, frames::arp_hardware_6});
  expect_drops(Drop::not_our_mac, {frames::arp_for_another_mac, frames::ping_in_broadcast_frame, frames::pong6});
  expect_drops(Drop::not_our_address, {frames::moved_peer_asks_another4, frames::asks_for_namesake6,
                                       frames::asks_another_group6, frames::broadcast_ping});
  expect_drops(Drop::martian_source,
               {frames::arp_from_loopback, frames::ping_from_broadcast, frames::ping_from_nowhere6,
                frames::our_announcement4, frames::our_announcement6});
  expect_drops(Drop::address_conflict, {frames::rival_announces4, frames::rival_announces6, frames::rival_answers6});
  expect_drops(Drop::unknown_protocol, {frames::udp4, frames::icmp4_in_ipv6});
  expect_drops(Drop::icmp_error, {frames::unreachable4, frames::too_big6});
  expect_drops(Drop::unknown_icmp_type, {frames::unasked_pong4, frames::router_advertisement});
}

TEST(TooBigMessage, NamesTheFlowAsItsClientsPacketsDo) {
  Station station;
  station.accept(frames::segment_too_big4);
  station.accept(frames::segment_too_big6);
  ASSERT_EQ(station.too_bigs.size(), 2U);
  EXPECT_EQ(station.too_bigs[0].flow, (Flow{ip("198.19.7.7"), 40'000, 80, 0, 0}));
  EXPECT_EQ(station.too_bigs[1].flow, (Flow{ip("2001:db8:7::7"), 40'000, 80, 0, 1}));
  EXPECT_EQ(station.too_bigs[0].mtu, Bytes{1400});
  EXPECT_EQ(station.too_bigs[1].mtu, Bytes{70'000});
  for (const TooBig& message : station.too_bigs) {
    EXPECT_EQ(message.seq, Seq{0xf566'7788});
    EXPECT_EQ(message.packet_size, Bytes{1500});
  }
}

TEST(TooBigMessage, OtherErrorsAndQuotesThatWeCannotHaveSentAreDropped) {
  Station station;
  for (const std::string_view hex :
       {frames::segment_unreachable4, frames::segment_unreachable6, frames::short_quote4, frames::short_quote6,
        frames::quotes_udp4, frames::quotes_udp6, frames::quotes_another_host4, frames::quotes_another_host6,
        frames::quotes_fragment4, frames::quotes_options4, frames::quotes_mapped6, frames::quotes_group6}) {
    EXPECT_EQ(station.receive(hex), Drop::icmp_error) << hex;
  }
  EXPECT_TRUE(station.too_bigs.empty());
}

TEST(Ipv4OnlyPort, JoinsNoGroup) {
  Station station{{.mac = our_mac, .addresses = {prefix("198.18.0.1/24")}}};
  EXPECT_EQ(station.receive(frames::all_nodes_ping), Drop::not_our_address);
}

TEST_F(Receive, DamagedIcmp) {
  for (const std::string_view hex : {frames::ping4, frames::ping6, frames::peer_asks6, frames::peer_answers6}) {
    Frame damaged = from_hex(hex);
    damaged.back() ^= 1U;
    expect_drops(Drop::bad_icmp_checksum, {to_hex(damaged)});
  }
}

TEST_F(Receive, AFrameCutAnywhereIsTruncated) {
  for (const auto hex : {frames::peer_asks4, frames::ping4, frames::ping6, frames::peer_asks6, frames::peer_answers6}) {
    for (std::size_t digits = 0; digits < hex.size(); digits += 2)
      expect_drops(Drop::truncated, {hex.substr(0, digits)});
  }
}

// The length and the checksum are made to agree with the cut, so that the message's own checks are reached.
TEST_F(Receive, DiscoveryMayEndOnlyBetweenOptions) {
  constexpr std::size_t start = 54;
  for (const std::string_view hex : {frames::peer_asks6, frames::peer_answers6}) {
    for (std::uint8_t size = 4; size <= 32; ++size) {
      Frame cut = from_hex(hex.substr(0, 2 * (start + size)));
      cut[19] = size;
      store_be16(&cut[start + 2], 0);
      const Sum addresses_and_message = sum(ByteView{cut}.subspan(22));
      store_be16(&cut[start + 2], (addresses_and_message + sum(Frame{0, size, 0, 58})).checksum());
      const Verdict inside = size < 24 ? Drop::truncated : Drop::bad_neighbour_discovery;
      EXPECT_EQ(receive(cut), size == 24 || size == 32 ? accepted : inside) << to_hex(cut);
    }
  }
}

TEST(LinkUp, AnnouncesTwiceAndFindsTheGateways) {
  Station station;
  station.interface.on_link_up(station.now);
  EXPECT_THAT(station.sent(),
              ElementsAre(frames::our_announcement4, frames::our_announcement6, frames::our_link_local_announcement,
                          frames::we_ask_gateway4, frames::we_ask_gateway6));
  station.accept(frames::gateway_answers4);
  station.accept(frames::gateway_answers6);
  EXPECT_EQ(station.mac_for(ip("198.19.7.7")), gateway_mac);
  EXPECT_EQ(station.mac_for(ip("2001:db8:7::7")), gateway_mac);

  station.wait(1999ms);
  EXPECT_THAT(station.sent(), IsEmpty());
  station.wait(1min);
  EXPECT_THAT(station.sent(),
              ElementsAre(frames::our_announcement4, frames::our_announcement6, frames::our_link_local_announcement));
}

}  // namespace
}  // namespace headway::net
