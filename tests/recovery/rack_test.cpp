// RACK-TLP (RFC 8985) and PRR (RFC 9937). One sample of 100 ms makes the RTO 300 ms.
#include "tests/recovery/download.hpp"

namespace headway::tcp::test {
namespace {

using RackLoss = Download;

TEST_F(RackLoss, ThreeSackedSegmentsShowALossAtOnce) {
  start(10);
  EXPECT_EQ(deliver({1, 2}), nothing);
  EXPECT_EQ(deliver(3), Segments{0});
  EXPECT_EQ(ssthresh(), 5000U);
  EXPECT_EQ(sender().phase(), Phase::recovery);
  EXPECT_EQ(count(Event::first_flights_with_loss), 1U);
}

TEST_F(RackLoss, FewerWaitAQuarterOfARoundTrip) {
  start(2);
  EXPECT_EQ(deliver(1), nothing);
  EXPECT_EQ(after(25ms), Segments{0});
}

TEST_F(RackLoss, ReorderingWithinTheWindowCostsNothingAndEndsDupThresh) {
  start(10);
  deliver(1);
  pass(24ms);
  EXPECT_EQ(deliver(0), nothing);
  EXPECT_EQ(deliver(range(3, 10)), nothing);
  EXPECT_EQ(after(25ms), Segments{2});
}

// §9.1, example 1.
TEST_F(RackLoss, ARetransmissionShowsALossAtTheTail) {
  open();
  for (int i = 0; i < 3; ++i) {
    respond(1);
    pass(30ms);
  }
  pass(40ms);
  EXPECT_EQ(deliver(1), Segments{0});
  pass(rtt);
  EXPECT_EQ(deliver(0), Segments{2});
  EXPECT_EQ(count(Event::timeouts) + count(Event::tail_probes), 0U);
}

// §9.1, example 2, and RFC 5681 §4.3.
TEST_F(RackLoss, ALostRetransmissionIsFoundAndLowersTheWindowAgain) {
  initial_window(20);
  start(20);
  EXPECT_EQ(deliver(range(2, 20)), (Segments{0, 1}));
  EXPECT_EQ(ssthresh(), 10'000U);
  pass(rtt);
  EXPECT_EQ(deliver(1), Segments{0});
  EXPECT_EQ(ssthresh(), 5000U);
  EXPECT_EQ(count(Event::lost_retransmissions), 1U);
}

TEST_F(RackLoss, ManyLossesInOneWindowLowerItOnce) {
  initial_window(20);
  start(20);
  EXPECT_EQ(deliver({1, 2, 3, 5, 7, 8, 10, 11, 12, 13, 15, 16, 17, 18, 19}), (Segments{0, 4, 6, 9, 14}));
  pass(rtt);
  deliver({0, 4, 6, 9, 14});
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(count(Event::fast_retransmits), 1U);
}

TEST_F(RackLoss, ALossInTheNextWindowLowersItAgain) {
  initial_window(20);
  start(100);
  Segments next = deliver(range(1, 20));
  std::erase(next, 23);
  pass(rtt);
  deliver(next);
  EXPECT_EQ(ssthresh(), 5000U);
}

TEST_F(RackLoss, AnAckTooSoonForTheRetransmissionShowsNoOtherLoss) {
  start(10);
  EXPECT_EQ(deliver({1, 2, 3}), Segments{0});
  pass(10ms);
  EXPECT_EQ(deliver(0), nothing);
  EXPECT_EQ(pipe(), 6000U);
}

// §3.5. A probe comes first, and restarts the timer.
TEST_F(RackLoss, ATimeoutSparesWhatHasJustLeft) {
  open();
  respond(1);
  EXPECT_EQ(after(400ms), Segments{0});
  pass(990ms);
  EXPECT_EQ(respond(2), (Segments{1, 2}));
  EXPECT_EQ(after(10ms), Segments{0});
  EXPECT_EQ(cwnd(), 1000U);
  pass(5ms);
  EXPECT_EQ(deliver(0), nothing);
}

TEST_F(RackLoss, ATimeoutDoesNotResendWhatWasSacked) {
  start(10);
  deliver({2, 3, 4, 6, 7, 8, 9});
  EXPECT_EQ(after(300ms), Segments{0});
  pass(rtt);
  EXPECT_EQ(deliver(0), (Segments{1, 5}));
}

TEST_F(RackLoss, ALostRetransmissionAfterATimeoutLowersSsthreshAndSlowStartGoesOn) {
  initial_window(40);
  open();
  respond(40);
  after(202ms);
  after(1s);
  pass(rtt);
  EXPECT_EQ(deliver(0), (Segments{1, 2}));
  pass(rtt);
  EXPECT_EQ(deliver(2), (Segments{1, 3}));
  EXPECT_EQ(ssthresh(), 10'000U);
  EXPECT_EQ(sender().phase(), Phase::timeout);
}

TEST_F(RackLoss, ASackThatLeavesOutTheFinCounts) {
  open();
  EXPECT_TRUE(enqueue(1200));
  close();
  sent();
  pass(rtt);
  answer_with({.sack = {{1000, 1200}}});
  EXPECT_EQ(after(25ms), Segments{0});
}

TEST_F(RackLoss, AWindowThatClosesIsNoLoss) {
  start(10);
  answer_with({.ack = 2000, .window = 0});
  pass(rtt);
  EXPECT_EQ(answer_with({.window = 100'000}), range(2, 10));
  EXPECT_EQ(ssthresh(), cc::max_window.count());
}

TEST_F(RackLoss, NothingIsResentBeyondAWindowThatHasShrunk) {
  start(10);
  EXPECT_EQ(answer_with({.window = 1024, .sack = {{3000, 10'000}}}), Segments{0});
}

using TailLossProbe = Download;

// §3.4. BBR has no PRR to keep P2 back at event 5c.
TEST_F(TailLossProbe, Rfc8985Figure1) {
  settings().congestion = Congestion::bbr;
  start(4);
  deliver(0);
  EXPECT_EQ(after(202ms), Segments{3});
  pass(rtt);
  EXPECT_EQ(deliver(3), (Segments{1, 2}));
  pass(rtt);
  EXPECT_EQ(deliver(2), Segments{1});
  pass(rtt);
  deliver(1);
  EXPECT_EQ(sender().bytes_acked(), 4000U);
  EXPECT_EQ(count(Event::timeouts), 0U);
}

TEST_F(TailLossProbe, AWholeFirstFlightIsProbedByTheHandshakesRoundTrip) {
  open();
  respond(10);
  EXPECT_EQ(after(202ms), Segments{9});
  EXPECT_EQ(rto(), 1s);
  EXPECT_EQ(after(1s), Segments{0});
}

TEST_F(TailLossProbe, IsNewDataIfThereIsAnyAndOnlyOneGoes) {
  open();
  respond(20);
  EXPECT_EQ(after(202ms), Segments{10});
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(pass(999ms), nothing);
}

TEST_F(TailLossProbe, ComesNoLaterThanTheRtoWould) {
  start(2);
  deliver(0);
  EXPECT_EQ(after(300ms), Segments{1});
  EXPECT_EQ(count(Event::timeouts), 0U);
}

TEST_F(TailLossProbe, CarriesTheFin) {
  open();
  EXPECT_TRUE(enqueue(2500));
  close();
  ignore_sent();
  wait_exactly(202ms);
  expect_fin(2000, 500);
}

TEST_F(TailLossProbe, ThatRepairsALossLowersTheWindow) {
  start(10);
  deliver(range(0, 9));
  EXPECT_EQ(after(300ms), Segments{9});
  pass(rtt);
  deliver(9);
  respond(10);
  pass(rtt);
  deliver(10);
  EXPECT_EQ(ssthresh(), 5000U);
  EXPECT_EQ(count(Event::tail_probe_repairs), 1U);
  EXPECT_EQ(count(Event::first_flights_with_loss), 1U);
}

TEST_F(TailLossProbe, ThatWasNeedlessLeavesTheWindow) {
  start(10);
  deliver(range(0, 9));
  EXPECT_EQ(after(300ms), Segments{9});
  deliver(9);
  pass(rtt);
  deliver(9);
  pass(10s);
  EXPECT_EQ(ssthresh(), cc::max_window.count());
  EXPECT_EQ(count(Event::first_flights_with_loss), 0U);
}

TEST_F(TailLossProbe, IsNotSentWithoutSack) {
  open({});
  respond(10);
  EXPECT_EQ(after(1s), Segments{0});
}

TEST_F(TailLossProbe, WaitsOutAPauseOfManyShortRoundTrips) {
  connect({.sack = true});
  respond(10);
  pass(3us);
  deliver(0);
  EXPECT_EQ(pass(2ms), nothing);
}

using ProportionalReduction = Download;

// The figure's last segments go one ACK sooner than §6.2 allows, at an `inflight` of exactly ssthresh.
TEST_F(ProportionalReduction, Rfc9937Figure1) {
  initial_window(20);
  start(100);
  EXPECT_EQ(deliver(1), Segments{20});
  EXPECT_EQ(deliver(2), Segments{21});
  EXPECT_EQ(deliver(3), Segments{0});
  for (Offset ack = 4; ack <= 18; ++ack) {
    EXPECT_EQ(deliver(ack), ack % 2 == 1 ? Segments{22 + (ack - 5) / 2} : nothing) << ack;
    EXPECT_EQ(cwnd(), 1000 * (20 - ack / 2)) << ack;
  }
  deliver(19);
  pass(rtt);
  EXPECT_EQ(deliver({20, 21, 0}), (Segments{29, 30, 31}));
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(sender().phase(), Phase::open);
}

TEST_F(ProportionalReduction, Rfc9937Figure2) {
  initial_window(20);
  start(100);
  EXPECT_EQ(deliver(15), Segments{20});
  EXPECT_EQ(deliver(16), Segments{21});
  for (Offset ack = 17; ack <= 19; ++ack) {
    EXPECT_EQ(deliver(ack), Segments{ack - 17});
    EXPECT_EQ(cwnd(), 5000U);
  }
  pass(rtt);
  deliver({20, 21});
  EXPECT_EQ(deliver(0), (Segments{5, 6}));  // a safe ACK earns one more
}

}  // namespace
}  // namespace headway::tcp::test
