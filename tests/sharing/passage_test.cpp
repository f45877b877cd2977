// Who hears each of scapy's frames: the edge's IP layer, with a routed address; and the kernel.
#include "engine/net/passage.hpp"

#include "tests/net/station.hpp"

namespace headway::net {
namespace {

using namespace frames;

// The frames' usual addresses are routed here, and the port has others on the link.
InterfaceSettings routed_settings() {
  InterfaceSettings settings = usual_settings();
  settings.addresses = {prefix("198.18.0.9/24"), prefix("2001:db8::9/64")};
  settings.routed = {ip("198.18.0.1"), ip("2001:db8::1")};
  return settings;
}

InterfaceSettings unshared_settings() {
  InterfaceSettings settings = routed_settings();
  settings.routed.clear();
  return settings;
}

void expect_passage(const InterfaceSettings& settings, Passage passage, std::initializer_list<std::string_view> all) {
  const Station station{settings};
  for (const std::string_view hex : all)
    EXPECT_EQ(passage_of(from_hex(hex), station.interface.addressing()), passage) << hex;
}

TEST(RoutedAddresses, AreNotAnsweredForOrDefended) {
  Station station{routed_settings()};
  for (const std::string_view hex : {peer_asks4, duplicate_probe4, peer_asks6, peer_probes6, duplicate_probe6}) {
    EXPECT_TRUE(station.receive(hex).dropped()) << hex;
  }
  for (const std::string_view hex : {rival_announces4, rival_announces6}) {
    EXPECT_NE(station.receive(hex), Drop::address_conflict) << hex;
  }
  EXPECT_THAT(station.sent(), IsEmpty());
}

TEST(RoutedAddresses, AnswerPingsAndLearnOfASmallerPath) {
  Station station{routed_settings()};
  station.accept(ping4);
  station.accept(ping6);
  EXPECT_THAT(station.sent(), ::testing::IsSupersetOf({pong4, pong6}));
  station.accept(segment_too_big4);
  EXPECT_EQ(station.interface.address(station.too_bigs.at(0).flow.local_address), ip("198.18.0.1"));
}

TEST(RoutedAddresses, AreTakenOutOfTheKernelsArpRequests) {
  InterfaceSettings settings = usual_settings();
  settings.routed = {ip("203.0.113.10")};
  const Station station{settings};
  for (const char* sender : {"203.0.113.10", "198.18.0.3"}) {
    Frame request = from_hex(we_ask_peer4);
    std::ranges::copy(ip(sender).octets(), &request[28]);
    const std::string written = to_hex(request);
    hide_routed_sender(request, station.interface.addressing());
    EXPECT_EQ(to_hex(request), ip(sender) == settings.routed[0] ? we_ask_peer4 : written);
  }
}

TEST(Passage, AQuestionGoesToWhoeverHasTheAddress) {
  const auto questions = {peer_asks4, duplicate_probe4, peer_asks6, peer_probes6, ping4, ping6, ack4, ack6};
  expect_passage(usual_settings(), Passage::withheld, questions);
  expect_passage(routed_settings(), Passage::withheld, questions);
  expect_passage(unshared_settings(), Passage::from_neighbour, questions);
  expect_passage(unshared_settings(), Passage::from_afar, {far_ping4, duplicate_probe6});
}

TEST(Passage, APingToAllNodesIsTheKernelsOnlyIfTheEdgeHasNoIpv6) {
  expect_passage(usual_settings(), Passage::withheld, {all_nodes_ping});
  expect_passage({.mac = our_mac, .addresses = {prefix("198.18.0.1/24")}}, Passage::from_afar, {all_nodes_ping});
}

TEST(Passage, TheKernelHearsAnswersAndAllThatTheEdgeDoesNotSpeak) {
  expect_passage(usual_settings(), Passage::from_neighbour,
                 {peer_answers4, peer_answers6, moved_peer_announces4, moved_peer_announces6, router_advertisement,
                  unasked_pong4, udp4});
  expect_passage(usual_settings(), Passage::from_afar, {first_fragment4, last_fragment4, fragment6, lldp, tagged});
  const Station station;
  for (const std::string_view hex : {unreachable4, quotes_udp4, quotes_udp6, segment_too_big4, segment_too_big6}) {
    EXPECT_NE(passage_of(from_hex(hex), station.interface.addressing()), Passage::withheld) << hex;
  }
}

TEST(Passage, JunkAndOurOwnFramesAreWithheld) {
  expect_passage(unshared_settings(), Passage::withheld,
                 {wrong_version4, loose_route4, arp_operation_3, arp_for_another_mac, arp_from_group,
                  forwarded_solicitation, we_ask_peer4, our_announcement6, "0200"});
}

TEST(Passage, AFragmentWithASourceRouteIsWithheld) {
  Frame frame = from_hex(loose_route4);
  frame[20] = 0x20;  // More Fragments
  frame[24] = 0x2a;  // which the checksum makes up for
  wire::Packet packet;
  EXPECT_EQ(parse_frame(frame, {}, packet), Drop::source_route);
  expect_passage(usual_settings(), Passage::withheld, {to_hex(frame)});
}

TEST(Passage, AnUnfilledChecksumIsFilled) {
  for (const auto& [hex, field] : {std::pair{data4, 50U}, {long_data6, 70U}, {udp4, 40U}}) {
    Frame frame = from_hex(hex);
    frame[field] ^= 0x55U;
    fill_checksum(frame);
    EXPECT_EQ(to_hex(frame), hex);
  }
}

}  // namespace
}  // namespace headway::net
