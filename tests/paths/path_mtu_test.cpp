// Path MTU discovery and black holes. An IPv4 packet is 40 bytes more than its data, and an IPv6 packet 60.
#include "tests/paths/visits.hpp"

namespace headway::tcp::test {
namespace {

constexpr Client ethernet_v4{.mss = 1460};
constexpr Client ethernet_v6{.mss = 1440, .address = "2001:db8::2"};

class SmallerPath : public Visits {
 protected:
  // A router's message about the segment that starts this far past SND.UNA.
  void too_big(std::uint32_t mtu, std::int32_t past_una = 0, std::uint32_t packet_size = 1500) {
    expect_nothing();
    const wire::Seq seq = connection().sender.una() + Bytes{static_cast<std::uint32_t>(past_una)};
    stack().receive({.flow = connection().flow, .seq = seq, .mtu = Bytes{mtu}, .packet_size = Bytes{packet_size}},
                    now());
    finish_burst();
  }
  void expect_run(Offset start, Offset segments, Offset size, Where where = Where::current()) {
    for (Offset i = 0; i < segments; ++i) expect_data(start + (i * size), size, where);
  }
  void expect_timeout(Offset size, Where where = Where::current()) {
    advance(connection().sender.deadline() - now(), where);
    expect_data(static_cast<Offset>(connection().sender.bytes_acked()), size, where);
  }
  // A client that takes all that is sent.
  void acknowledge_all() {
    ignore_sent();
    while (connection().sender.queued() != Bytes{}) {
      const Sender& sender = connection().sender;
      receive({.ack = static_cast<Offset>(sender.bytes_acked() + sender.flight_size().count())});
      ignore_sent();
    }
  }
  // Writes more, and returns the size of the first segment.
  std::uint32_t next_size() {
    write(5000);
    const std::uint32_t size = link.sent.at(0).size;
    ignore_sent();
    return size;
  }
};

using TooBig = SmallerPath;

TEST_F(TooBig, ShrinksCwndByTheRatioAndResendsAtOnce) {
  EXPECT_EQ(first_flight(ethernet_v4, 30'000), 10);
  too_big(1040);
  expect_run(0, 10, 1000);
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(count(Event::path_mtu_reductions), 1U);
}

TEST_F(TooBig, IsNoLossEvent) {
  first_flight(ethernet_v4, 30'000);
  too_big(1040);
  expect_run(0, 10, 1000);
  receive({.ack = 1000});
  expect_run(10'000, 2, 1000);  // still in slow start
  acknowledge_all();
  EXPECT_EQ(ssthresh(), cc::max_window.count());
  EXPECT_EQ(count(Event::first_flights_with_loss), 0U);
  EXPECT_EQ(table.use().used, 0U);
}

// The last segment was short enough to pass, and its SACK comes a round trip after its second copy has left.
class ShortTail : public SmallerPath {
 protected:
  void SetUp() override {
    introduce({.mss = 1460, .sack = true});
    receive_syn();
    expect_syn_ack();
    advance(100ms);
    receive({});
    write(7500);
    ignore_sent();
    too_big(1040);
    EXPECT_EQ(ignore_sent(), 8U);
    advance(101ms);
    receive({.sack = {{7300, 7500}}});
    advance(50ms);
  }
};

TEST_F(ShortTail, ItsSackIsNoSignOfLoss) {
  for (Offset end = 1000; end <= 7000; end += 1000) receive({.ack = end, .sack = {{7300, 7500}}});
  receive({.ack = 7500});
  EXPECT_EQ(count(Event::fast_retransmits), 0U);
}

TEST_F(ShortTail, ATrueLossAmongTheResentNeedsNoTimeout) {
  receive({.sack = {{1000, 7500}}});
  expect_data(0, 1000);
  EXPECT_EQ(count(Event::timeouts), 0U);
}

TEST_F(TooBig, LeavesRoomForIpv6AndTimestamps) {
  Client client = ethernet_v6;
  client.timestamps = true;
  first_flight(client, 30'000);
  too_big(1280);
  expect_run(0, 10, 1208);
}

TEST_F(TooBig, ThoseForTheRestOfTheFlightResendNothing) {
  first_flight(ethernet_v4, 30'000);
  too_big(1040);
  ignore_sent();
  for (int segment = 1; segment < 10; ++segment) too_big(1040, segment * 1460);
  EXPECT_EQ(count(Drop::too_big_not_smaller), 9U);
  too_big(840);  // from a router further on
  expect_run(0, 10, 800);
}

TEST_F(TooBig, NeverRaisesTheSize) {
  first_flight();
  for (const std::uint32_t mtu : {1040U, 1500U, 0xffff'ffffU}) too_big(mtu);
  EXPECT_EQ(count(Drop::too_big_not_smaller), 3U);
  EXPECT_EQ(cwnd(), 10'000U);
}

TEST_F(TooBig, IsNotBelievedOfAPacketThatWouldHaveFitted) {
  first_flight(ethernet_v4, 500);
  too_big(576);
  EXPECT_EQ(count(Drop::too_big_not_smaller), 1U);
}

TEST_F(TooBig, MustQuoteDataInFlight) {
  connect(ethernet_v4);
  too_big(1040);
  write(4380);
  expect_segments(0, 3);
  receive_ack(1);
  too_big(1040, -1);
  too_big(1040, 2920);
  too_big(1040, INT32_MIN);
  EXPECT_EQ(count(Drop::too_big_not_in_flight), 4U);
  too_big(1040, 2919);
  expect_run(1460, 2, 1000);
  expect_data(3460, 920);
}

TEST_F(TooBig, MustNameAConnectionThatHasSentData) {
  connect(ethernet_v4);
  too_big(1040, -1);
  EXPECT_EQ(count(Drop::too_big_not_in_flight), 1U);
  stack().receive(net::TooBig{.mtu = Bytes{1040}}, now());
  EXPECT_EQ(count(Drop::too_big_no_connection), 1U);
}

TEST_F(TooBig, TheFloorIs576ForIpv4) {
  first_flight(ethernet_v4, 30'000);
  for (const std::uint32_t mtu : {1U, 68U, 575U}) too_big(mtu);
  EXPECT_EQ(count(Drop::too_big_below_floor), 3U);
  too_big(576);
  expect_run(0, 10, 536);
}

TEST_F(TooBig, TheFloorCanBeRaised) {
  limits.min_path_mtu = Bytes{1040};
  first_flight(ethernet_v4, 30'000);
  too_big(1039);
  EXPECT_EQ(count(Drop::too_big_below_floor), 1U);
  too_big(1040);
  expect_run(0, 10, 1000);
}

TEST_F(TooBig, TheFloorIs1280ForIpv6) {
  first_flight(ethernet_v6, 30'000);
  for (const std::uint32_t mtu : {0U, 576U, 1279U}) too_big(mtu);
  EXPECT_EQ(count(Drop::too_big_below_floor), 3U);
  too_big(1280);
  expect_run(0, 10, 1220);
}

TEST_F(TooBig, WithNoMtuItStepsDownThePlateaus) {
  first_flight(ethernet_v4, 30'000);
  too_big(0, 0, 1500);
  expect_run(0, 10, 966);
  too_big(0, 1460, 1500);  // about the first flight still
  EXPECT_EQ(count(Drop::too_big_not_smaller), 1U);
  too_big(0, 0, 1006);
  expect_run(0, 10, 536);
  too_big(0, 0, 576);
  EXPECT_EQ(count(Drop::too_big_below_floor), 1U);
}

TEST_F(TooBig, TheFinFollowsTheLastByteAgain) {
  first_flight(ethernet_v4, 1460);
  close();
  expect_fin(1460);
  too_big(1040);
  expect_data(0, 1000);
  expect_fin(1000, 460);
}

TEST_F(TooBig, TouchesNoOtherConnection) {
  first_flight(ethernet_v4);
  too_big(576);
  ignore_sent();
  connect(ethernet_v4);
  EXPECT_EQ(next_size(), 1460U);
}

TEST_F(TooBig, TheFullSizeIsTriedAgainAfterTenMinutes) {
  first_flight(ethernet_v4);
  too_big(1040);
  acknowledge_all();
  advance(599s);
  EXPECT_EQ(next_size(), 1000U);
  acknowledge_all();
  advance(2s);
  EXPECT_EQ(next_size(), 1460U);
  EXPECT_EQ(count(Event::path_mtu_raises), 1U);
  too_big(1040);
  EXPECT_EQ(link.sent.at(0).size, 1000U);
  acknowledge_all();
}

using BlackHole = SmallerPath;

TEST_F(BlackHole, IsSuspectedOnlyAtTheThirdTimeoutInARow) {
  first_flight(ethernet_v4);
  expect_timeout(1460);
  expect_timeout(1460);
  expect_timeout(984);
  EXPECT_EQ(count(Event::black_holes_suspected), 1U);
  receive({.ack = 984});
  expect_run(984, 2, 984);
}

TEST_F(BlackHole, AnAckStartsTheCountAgain) {
  first_flight(ethernet_v4);
  for (Offset segment = 1; segment <= 3; ++segment) {
    expect_timeout(1460);
    expect_timeout(1460);
    receive_ack(segment);
    ignore_sent();
  }
  EXPECT_EQ(count(Event::black_holes_suspected), 0U);
}

TEST_F(BlackHole, FurtherTimeoutsGoDownToTheFloor) {
  first_flight(ethernet_v4);
  for (const Offset size : {1460, 1460, 984, 536, 536}) expect_timeout(size);
  leave();
  first_flight(ethernet_v6);
  for (const Offset size : {1440, 1440, 1220, 1220}) expect_timeout(size);
  EXPECT_EQ(count(Event::black_holes_suspected), 3U);
}

TEST_F(BlackHole, IsFoundBelowTheFloorForIcmp) {
  limits.min_path_mtu = Bytes{1500};
  first_flight(ethernet_v4);
  for (const Offset size : {1460, 1460, 984, 536}) expect_timeout(size);
}

TEST_F(BlackHole, IsNotSuspectedOfLosingSmallPackets) {
  first_flight(ethernet_v4, 500);
  for (int i = 0; i < 5; ++i) expect_timeout(500);
  acknowledge_all();
  EXPECT_EQ(next_size(), 1460U);
}

TEST_F(BlackHole, IsNotSuspectedOfAClosedWindow) {
  first_flight(ethernet_v4, 30'000);
  receive({.ack = 14'600, .window = 0});
  advance(30s);
  EXPECT_GE(ignore_sent(), 4U);
  EXPECT_EQ(count(Event::black_holes_suspected), 0U);
}

TEST_F(BlackHole, AWrongGuessIsPutRightAfterAMinute) {
  first_flight(ethernet_v4);
  for (const Offset size : {1460, 1460, 984}) expect_timeout(size);
  acknowledge_all();
  advance(59s);
  EXPECT_EQ(next_size(), 984U);
  acknowledge_all();
  advance(2s);
  EXPECT_EQ(next_size(), 1460U);
  acknowledge_all();
  advance(61s);
  EXPECT_EQ(next_size(), 1460U);
  expect_timeout(1460);  // an ordinary loss again
}

TEST_F(BlackHole, ARightGuessCostsOneTimeoutToConfirmAndThenStandsForTenMinutes) {
  first_flight(ethernet_v4);
  for (const Offset size : {1460, 1460, 984}) expect_timeout(size);
  acknowledge_all();
  advance(61s);
  EXPECT_EQ(next_size(), 1460U);
  expect_timeout(984);
  acknowledge_all();
  advance(599s);
  EXPECT_EQ(next_size(), 984U);
  acknowledge_all();
  advance(2s);
  EXPECT_EQ(next_size(), 1460U);
}

}  // namespace
}  // namespace headway::tcp::test
