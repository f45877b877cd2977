#include <gtest/gtest.h>

#include "tests/net/station.hpp"

namespace headway::net {
namespace {

using testing::Pair;

// The same conversation in ARP and in neighbour discovery.
struct Dialect {
  std::string_view name, peer, peer_asks, our_answer, we_ask, we_probe, answer, confirmation, moved_answer,
      announcement;
};

constexpr Dialect arp{"arp",
                      "198.18.0.2",
                      frames::peer_asks4,
                      frames::our_answer4,
                      frames::we_ask_peer4,
                      frames::we_probe_peer4,
                      frames::peer_answers4,
                      frames::peer_answers4,
                      frames::moved_peer_answers4,
                      frames::moved_peer_announces4};
constexpr Dialect discovery{"discovery",
                            "2001:db8::2",
                            frames::peer_asks6,
                            frames::our_answer6,
                            frames::we_ask_peer6,
                            frames::we_probe_peer6,
                            frames::peer_answers6,
                            frames::peer_confirms6,
                            frames::moved_peer_answers6,
                            frames::moved_peer_announces6};

// RFC 4861 §6.3.2 and §10.
constexpr Duration least_reachable_time = 15s;
constexpr Duration most_reachable_time = 45s;

class BothFamilies : public testing::TestWithParam<Dialect>, public Station {
 protected:
  void meet_peer() {
    resolve(peer);
    accept(dialect.answer);
    sent();
    shared.clear();
  }

  // One frame now and one in each second that follows, however many packets are sent to the peer.
  void expect_each_second(std::initializer_list<std::string_view> solicitations, std::optional<MacAddress> in_use) {
    for (const std::string_view solicitation : solicitations) {
      EXPECT_EQ(mac_for(peer), in_use);
      wait(999ms);
      EXPECT_EQ(mac_for(peer), in_use);
      EXPECT_THAT(sent(), ElementsAre(solicitation));
      wait(1ms);
    }
  }

  const Dialect dialect = GetParam();
  const IpAddress peer = ip(dialect.peer);
};

INSTANTIATE_TEST_SUITE_P(Neighbours, BothFamilies, testing::Values(arp, discovery),
                         [](const auto& test) { return std::string{test.param.name}; });

TEST_P(BothFamilies, FirstPacketWaitsForTheAnswer) {
  EXPECT_EQ(resolve(peer).status, Status::pending);
  EXPECT_THAT(sent(), ElementsAre(dialect.we_ask));
  accept(dialect.answer);
  accept(dialect.answer);
  EXPECT_THAT(resolutions, ElementsAre(Pair(peer, peer_mac)));

  wait(least_reachable_time - 1ms);
  EXPECT_EQ(mac_for(peer), peer_mac);
  EXPECT_THAT(sent(), IsEmpty());
}

TEST_P(BothFamilies, ThreeUnansweredSolicitationsFailAndTheNextPacketStartsAgain) {
  expect_each_second({dialect.we_ask, dialect.we_ask, dialect.we_ask}, std::nullopt);
  EXPECT_THAT(failures, ElementsAre(peer));
  wait(1min);
  EXPECT_THAT(sent(), IsEmpty());
  expect_each_second({dialect.we_ask}, std::nullopt);
}

TEST_P(BothFamilies, WhoeverAsksForUsIsRememberedAndSoonChecked) {
  accept(dialect.peer_asks);
  EXPECT_EQ(mac_for(peer), peer_mac);
  EXPECT_THAT(sent(), ElementsAre(dialect.our_answer));
  wait(5s);
  expect_each_second({dialect.we_probe}, peer_mac);
}

TEST_P(BothFamilies, AnIdleEntryIsNotProbedUntilItIsUsed) {
  meet_peer();
  wait(10min);
  EXPECT_THAT(sent(), IsEmpty());
  EXPECT_EQ(mac_for(peer), peer_mac);
  EXPECT_THAT(sent(), ElementsAre(dialect.we_probe));

  accept(dialect.confirmation);
  wait(least_reachable_time - 1ms);
  EXPECT_EQ(mac_for(peer), peer_mac);
  EXPECT_THAT(sent(), IsEmpty());
}

TEST_P(BothFamilies, ASilentChangeOfMacIsFollowed) {
  meet_peer();
  wait(most_reachable_time);
  expect_each_second({dialect.we_probe, dialect.we_probe, dialect.we_probe, dialect.we_ask}, peer_mac);
  accept(dialect.moved_answer);
  EXPECT_EQ(mac_for(peer), new_mac);
}

TEST_P(BothFamilies, AnAnnouncedChangeOfMacIsFollowedAtOnce) {
  meet_peer();
  accept(dialect.announcement);
  EXPECT_EQ(mac_for(peer), new_mac);
  EXPECT_THAT(sent(), IsEmpty());
}

TEST_P(BothFamilies, AnAnnouncementMakesNoEntry) {
  accept(dialect.announcement);
  EXPECT_EQ(resolve(peer).status, Status::pending);
}

TEST_P(BothFamilies, ASuspectIsProbedOnceThenSoughtEverywhereThenForgotten) {
  meet_peer();
  wait(1s);
  interface.suspect(peer, now);
  interface.suspect(peer, now);
  expect_each_second({dialect.we_probe, dialect.we_ask, dialect.we_ask, dialect.we_ask}, peer_mac);
  EXPECT_THAT(failures, IsEmpty());
  EXPECT_EQ(resolve(peer).status, Status::pending);
}

TEST_P(BothFamilies, ConstantSuspicionCostsOneProbeASecond) {
  meet_peer();
  std::size_t probes = 0;
  for (int step = 0; step < 100; ++step) {
    wait(100ms);
    interface.suspect(peer, now);
    for (const std::string& frame : sent()) {
      EXPECT_EQ(frame, dialect.we_probe);
      accept(dialect.confirmation);
      ++probes;
    }
  }
  EXPECT_EQ(probes, 10);
}

TEST_P(BothFamilies, AnAnswerAtAWorkerThatNeverAskedReachesTheOneThatDid) {
  resolve(peer);
  Station other;
  other.accept(dialect.answer);
  other.relay_to(*this);
  EXPECT_THAT(resolutions, ElementsAre(Pair(peer, peer_mac)));
  EXPECT_THAT(shared, IsEmpty());
  EXPECT_THAT(other.resolutions, IsEmpty());
}

TEST_P(BothFamilies, SoDoAConfirmationAndAnAnnouncement) {
  meet_peer();
  wait(most_reachable_time);
  resolve(peer);
  Station confirmed;
  confirmed.accept(dialect.confirmation);
  confirmed.relay_to(*this);
  wait(10s);
  EXPECT_THAT(sent(), ElementsAre(dialect.we_probe));

  Station told;
  told.accept(dialect.announcement);
  told.relay_to(*this);
  EXPECT_EQ(mac_for(peer), new_mac);
}

// RFC 826: the sender is merged before the target is looked at.
TEST(ArpMerge, ARequestForAnotherHostUpdatesAnEntry) {
  Station station;
  station.accept(frames::peer_answers4);
  station.accept(frames::moved_peer_asks_another4);
  EXPECT_EQ(station.mac_for(ip("198.18.0.2")), new_mac);
  EXPECT_THAT(station.sent(), IsEmpty());
}

// RFC 4861 §7.2.5.
class Advertisement : public testing::Test, public Station {
 protected:
  const IpAddress peer = ip("2001:db8::2");
};

TEST_F(Advertisement, ThatNobodyAskedForMakesNoEntry) {
  accept(frames::peer_answers6);
  EXPECT_EQ(resolve(peer).status, Status::pending);
}

TEST_F(Advertisement, CompletesAnEntryOnlyWithAMacButNeedsNoOverride) {
  resolve(peer);
  accept(frames::peer_confirms6);
  EXPECT_EQ(resolve(peer).status, Status::pending);
  accept(frames::proxy_answers6);
  EXPECT_EQ(mac_for(peer), new_mac);
}

TEST_F(Advertisement, WithoutOverrideOnlyCastsDoubtOnAKnownMac) {
  resolve(peer);
  accept(frames::peer_answers6);
  accept(frames::proxy_answers6);
  wait(5s);
  EXPECT_EQ(mac_for(peer), peer_mac);
  EXPECT_THAT(sent(), ElementsAre(frames::we_ask_peer6, frames::we_probe_peer6));
}

class CrowdedLink : public testing::Test, public Station {
 protected:
  static IpAddress host(std::size_t number) {
    IpAddress address = ip("2001:db8::1:0:0");
    store(&address.bytes[12], static_cast<std::uint32_t>(number));
    return address;
  }
  void introduce(std::size_t number) {
    interface.learn({.address = host(number), .mac = peer_mac, .overrides = true, .creates = true}, now);
  }

  static constexpr std::size_t capacity = Limits{}.neighbours;
  static constexpr std::size_t max_pending = Limits{}.neighbour_requests;
  const IpAddress far = ip("198.19.7.7");
};

TEST_F(CrowdedLink, ThousandsOfNeighboursAreAllKept) {
  for (std::size_t i = 0; i < 8000; ++i) introduce(i);
  for (std::size_t i = 0; i < 8000; ++i) ASSERT_EQ(mac_for(host(i)), peer_mac) << i;
}

TEST_F(CrowdedLink, NewcomersDisplaceOnlyTheIdle) {
  accept(frames::gateway_answers4);
  accept(frames::peer_asks4);
  resolve(ip("2001:db8::2"));
  for (std::size_t i = 0; i < 4 * capacity; ++i) {
    introduce(i);
    if (i % 1000 == 0) {
      ASSERT_EQ(mac_for(ip("198.18.0.2")), peer_mac) << i;
    }
  }
  EXPECT_EQ(mac_for(far), gateway_mac);
  EXPECT_EQ(mac_for(host(4 * capacity - 1)), peer_mac);
  EXPECT_EQ(resolve(host(0)).status, Status::pending);
  accept(frames::peer_answers6);
  EXPECT_THAT(resolutions, testing::Contains(Pair(ip("2001:db8::2"), peer_mac)));
}

TEST_F(CrowdedLink, AbsentHostsAreBoundedAndDoNotKeepUsFromTheGateway) {
  for (int round = 0; round < 2; ++round) {
    for (std::size_t i = 0; i < max_pending; ++i) ASSERT_EQ(resolve(host(i)).status, Status::pending);
    EXPECT_EQ(resolve(host(max_pending)).status, Status::table_full);
    EXPECT_EQ(resolve(far).status, Status::pending);
    wait(3s);
    EXPECT_EQ(sent().size(), 3 * (max_pending + 1));
    EXPECT_EQ(std::exchange(failures, {}).size(), max_pending + 1);
  }
}

TEST_F(CrowdedLink, ForgedSourcesLeaveMostSolicitationsToProvenOnes) {
  for (std::size_t i = 0; i < capacity; ++i) ASSERT_EQ(*interface.way_back(host(i), peer_mac, now), peer_mac);
  EXPECT_EQ(sent().size(), max_pending / 4);
  EXPECT_EQ(resolve(host(capacity)).status, Status::pending);
}

TEST_F(CrowdedLink, AnsweredSolicitationsLeaveRoomForMore) {
  for (std::size_t i = 0; i < 2 * max_pending; ++i) {
    ASSERT_EQ(resolve(host(i)).status, Status::pending);
    introduce(i);
  }
  EXPECT_EQ(resolutions.size(), 2 * max_pending);
}

}  // namespace
}  // namespace headway::net
