// Pacing. In the first slow start the rate is three times cwnd for each round trip.
#include "tests/recovery/download.hpp"

namespace headway::tcp::test {
namespace {

class Paced : public Download {
 protected:
  Paced() {
    settings().pacing = true;
    initial_window(20);  // 600 segments a second
  }

  // The first ten, and the first quantum at the usual pace.
  static constexpr Offset early = first_flight_segments + 2;
  static constexpr Duration two_segments = 3334us;

  void send_early(std::size_t of_segments) {
    respond(of_segments);
    EXPECT_EQ(pass(2ms), range(2, early));
  }

  // What leaves in the last moments of `time`, which is rounded. Nothing may leave sooner.
  Segments after_about(Duration time) {
    EXPECT_EQ(pass(time - 10us), Segments{});
    return pass(10us);
  }
};

TEST_F(Paced, TheFirstTenSegmentsTakeTwoMilliseconds) {
  open();
  EXPECT_EQ(respond(10), range(0, 2));
  for (Offset next = 2; next < 10; next += 2) EXPECT_EQ(after(400us), (Segments{next, next + 1}));
}

TEST_F(Paced, AfterTheFirstSegmentsTwoLeaveAtATimeByTheHandshakesRoundTrip) {
  open();
  send_early(20);
  for (Offset next = early; next < 20; next += 2) EXPECT_EQ(after_about(two_segments), (Segments{next, next + 1}));
}

// Linux answers PSH at once, where it would wait 40 ms for a second segment.
TEST_F(Paced, EachBurstEndsWithPush) {
  open();
  write(30'000);
  EXPECT_FALSE(expect_segment(0).header.has(wire::TcpFlags::psh));
  EXPECT_TRUE(expect_segment(1).header.has(wire::TcpFlags::psh));
}

TEST_F(Paced, CanBeTurnedOff) {
  settings().pacing = false;
  open();
  EXPECT_EQ(respond(30), range(0, 20));
}

TEST_F(Paced, AFastPathSendsAMillisecondAtATime) {
  initial_window(1000);  // 30 segments a millisecond
  open();
  EXPECT_EQ(respond(200), range(0, 30));
  EXPECT_EQ(after(1ms).size(), 30U);
}

TEST_F(Paced, ARoundTripUnderAMillisecondIsNotSpread) {
  connect({.sack = true});
  EXPECT_EQ(respond(30), range(0, 20));
  EXPECT_EQ(link.runs, 2U);  // with the SYN-ACK
}

TEST_F(Paced, ALateTimerIsMadeUpFor) {
  open();
  send_early(20);
  skip(two_segments + 500us);
  finish_burst();
  EXPECT_EQ(sent().size(), 2U);
  EXPECT_EQ(after_about(two_segments - 500us).size(), 2U);
}

TEST_F(Paced, SilenceEarnsNoBurst) {
  open();
  send_early(early);
  pass(50ms);
  EXPECT_EQ(respond(8).size(), 2U);
  EXPECT_EQ(after_about(two_segments).size(), 2U);
}

TEST_F(Paced, ADelayedAckDoesNotSlowTheNextResponse) {
  connect({.sack = true});
  respond(1);
  pass(40ms);
  deliver(0);
  EXPECT_EQ(respond(20).size(), 20U);
}

// The retransmission cannot be timed, so the timer is still backed off when the next two segments leave.
TEST_F(Paced, ALateAckAfterATimeoutDoesNotLengthenTheRoundTrip) {
  settings().pacing = false;
  std::uint16_t port = 0;
  for (const Congestion congestion : {Congestion::reno, Congestion::cubic}) {
    for (const bool sack : {false, true}) {
      SCOPED_TRACE(testing::Message{} << name_of(congestion) << (sack ? " with SACK" : ""));
      settings().congestion = congestion;
      open({.sack = sack, .port = ++port});
      respond(1);
      for (const auto before = count(Event::timeouts); count(Event::timeouts) == before;) pass(rtt);
      pass(rtt);
      receive_ack(1);
      ASSERT_EQ(respond(2), range(1, 3));
      skip(9 * rtt);
      receive_ack(3);
      EXPECT_EQ(sender().path_delay().smoothed(), rtt);
    }
  }
}

TEST_F(Paced, SlowStartStillDoublesTheWindow) {
  open();
  std::deque<std::pair<Instant, Offset>> path;
  link.watch = [&](const Sent& segment) { path.emplace_back(now() + rtt, segment.offset / 1000); };
  respond(1000);
  while (sender().bytes_acked() < 140'000) {
    pass(100us);
    for (; !path.empty() && path.front().first <= now(); path.pop_front()) deliver(path.front().second);
  }
  EXPECT_EQ(cwnd(), 20'000 + sender().bytes_acked());
}

}  // namespace
}  // namespace headway::tcp::test
