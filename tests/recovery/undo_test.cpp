// Repairs that prove needless: by D-SACK (RFC 2883 §5), by timestamps and by F-RTO (RFC 5682).
#include "tests/recovery/download.hpp"

namespace headway::tcp::test {
namespace {

constexpr std::uint32_t no_threshold = cc::max_window.count();

using Undo = Download;

TEST_F(Undo, ADsackRestoresTheWindowEvenAfterAllIsAcknowledged) {
  start(10);
  deliver(range(1, 10));
  deliver(0);
  EXPECT_EQ(cwnd(), 5000U);
  pass(rtt);
  deliver(0);
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(ssthresh(), no_threshold);
  EXPECT_EQ(count(Event::spurious_recoveries), 1U);
}

TEST_F(Undo, EveryRetransmissionMustBeReported) {
  start(10);
  lose(1);
  deliver(range(2, 10));
  deliver(0);
  pass(rtt);
  deliver({0, 1});
  EXPECT_EQ(cwnd(), 5000U);
}

TEST_F(Undo, DsacksOfOtherDataRestoreNothing) {
  start(10);
  deliver(range(1, 10));
  pass(rtt);
  deliver(0);
  answer_with({.sack = {{3000, 4000}}});
  answer_with({.sack = {{0, 5000}}});
  answer_with({.sack = {{0, 1000}}});
  EXPECT_EQ(cwnd(), 5000U);
}

TEST_F(Undo, AnEchoOfTheFirstCopyEndsRecoveryAtOnce) {
  start(10, {.timestamps = true, .sack = true});
  EXPECT_EQ(deliver({1, 2, 3}), Segments{0});
  deliver(0);
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(sender().phase(), Phase::open);
}

TEST_F(Undo, AnEchoOfTheRetransmissionDoesNot) {
  start(10, {.timestamps = true, .sack = true});
  lose(0);
  deliver(range(1, 10));
  pass(rtt);
  deliver(0);
  EXPECT_EQ(cwnd(), 5000U);
}

TEST_F(Undo, ABareFinThatWasLostIsNotAcquitted) {
  start(1);
  deliver(0);
  close();
  sent();
  EXPECT_EQ(pass(700ms), (Segments{1, 1}));
  answer_with({.ack = 1001});
  EXPECT_EQ(count(Event::timeouts), 1U);
  EXPECT_EQ(count(Event::spurious_timeouts), 0U);
}

TEST_F(Undo, AnEcnMarkKeepsTheReduction) {
  start(10, {.timestamps = true, .sack = true, .ecn = true});
  deliver({1, 2, 3});
  deliver(4, TcpFlags::ack | TcpFlags::ece);
  deliver(0);
  EXPECT_EQ(ssthresh(), 5000U);
}

// RFC 8985 §6.2, step 4: two quarters of a round trip after one round with a D-SACK.
TEST_F(Undo, ADsackWidensTheReorderingWindow) {
  start(10);
  deliver(range(1, 10));
  deliver(0);
  pass(rtt);
  deliver(0);
  respond(10);
  pass(rtt);
  EXPECT_EQ(deliver(range(11, 20)), nothing);
  EXPECT_EQ(after(50ms), Segments{10});
}

TEST(ReorderingWindow, GrowsOnceARoundUpToSrttAndLastsSixteenRecoveries) {
  PathDelay delay;
  delay.on_sample(rtt, false, Instant{});
  ReorderingWindow window;
  window.on_dsack(wire::Seq{10});
  window.on_advance(wire::Seq{9});
  window.on_dsack(wire::Seq{20});
  EXPECT_EQ(window.length(delay, false), 50ms);
  for (std::uint32_t round = 1; round < 10; ++round) {
    window.on_advance(wire::Seq{10 * round});
    window.on_dsack(wire::Seq{10 * round + 10});
  }
  for (int i = 0; i < 15; ++i) window.on_recovery_end();
  EXPECT_EQ(window.length(delay, false), rtt);
  window.on_recovery_end();
  EXPECT_EQ(window.length(delay, false), 25ms);
}

// Ten segments and a probe of new data are held up until the timer has resent the first.
class SpuriousTimeout : public Download {
 protected:
  void time_out(const Client& client = {.sack = true}, std::size_t segments = 40) {
    open(client);
    respond(segments);
    after(202ms);
    EXPECT_EQ(after(1s), Segments{0});
    pass(rtt);
  }
};

// RFC 5682 §3.1, steps 2b and 3b.
TEST_F(SpuriousTimeout, ForwardRtoSendsNewDataAndResendsNoMore) {
  time_out();
  EXPECT_EQ(deliver(0), (Segments{11, 12}));
  deliver(1);
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(ssthresh(), no_threshold);
  deliver(range(2, 11));
  EXPECT_EQ(count(Event::retransmissions), 1U);
  EXPECT_EQ(count(Event::spurious_timeouts), 1U);
}

TEST_F(SpuriousTimeout, ForwardRtoStartsAgainAtASecondTimeout) {
  settings().congestion = Congestion::bbr;  // whose window would allow more than two
  time_out();
  EXPECT_EQ(after(2s - rtt), Segments{0});
  pass(rtt);
  EXPECT_EQ(deliver(0), (Segments{11, 12}));
  deliver(1);
  EXPECT_EQ(count(Event::spurious_timeouts), 1U);
}

// Step 3a.
TEST_F(SpuriousTimeout, ASackOfTheNewDataShowsThatTheLossWasReal) {
  time_out();
  EXPECT_EQ(deliver(0), (Segments{11, 12}));
  pass(rtt);
  EXPECT_EQ(deliver(11), Segments{1});
  EXPECT_LE(cwnd(), 3000U);
  EXPECT_EQ(count(Event::spurious_timeouts), 0U);
}

// Step 2b, with nothing new to send.
TEST_F(SpuriousTimeout, WithNoNewDataRepairGoesOnAsUsual) {
  time_out({.sack = true}, 10);
  EXPECT_EQ(deliver(0), (Segments{1, 2}));
}

// Step 2a.
TEST_F(SpuriousTimeout, AnAckOfEverythingProvesNothing) {
  time_out();
  EXPECT_EQ(answer_with({.ack = 11'000}), (Segments{11, 12}));
  pass(rtt);
  answer_with({.ack = 12'000});
  EXPECT_EQ(ssthresh(), 5500U);
}

TEST_F(SpuriousTimeout, ATimestampShowsItAtTheFirstAck) {
  time_out({.timestamps = true, .sack = true}, 10);
  EXPECT_EQ(deliver(range(0, 10)), nothing);
  EXPECT_EQ(ssthresh(), no_threshold);
  EXPECT_EQ(count(Event::spurious_timeouts), 1U);
}

}  // namespace
}  // namespace headway::tcp::test
