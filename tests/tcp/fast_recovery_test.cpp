// Loss without SACK: RFC 5681 §2, §3.2 and §4.3, RFC 3042 and RFC 6582.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class TenInFlight : public Script {
 protected:
  void send_ten_of(std::size_t size) {
    connect();
    write(size);
    expect_segments(0, 10);
  }

  // Segment 0 is lost. Leaves 12 outstanding, ssthresh at 5 segments and cwnd at 8.
  void enter_recovery() {
    send_ten_of(100'000);
    receive_duplicates(3);
    expect_segments(10, 12);
    expect_segment(0);
  }
};

using DuplicateAck = TenInFlight;

TEST_F(DuplicateAck, NeedsOutstandingData) {
  connect();
  receive_duplicates(5);
  write(20'000);
  expect_segments(0, 10);
}

TEST_F(DuplicateAck, CarriesNoData) {
  send_ten_of(20'000);
  for (Offset i = 1; i <= 2; ++i) {
    receive({.size = 10});
    receive({.size = 10});
    expect_ack(20 * i);
  }
}

TEST_F(DuplicateAck, CarriesNoSynOrFin) {
  send_ten_of(10'000);
  receive_duplicates(2);
  receive({.flags = TcpFlags::syn | TcpFlags::ack, .seq = 0});
  expect_ack(0);
  receive({.flags = fin_ack});
  expect_ack(1);
}

TEST_F(DuplicateAck, IsForTheHighestAckSoFar) {
  send_ten_of(10'000);
  receive_ack(2);
  for (int i = 0; i < 4; ++i) receive_ack(1);
  EXPECT_EQ(count(Event::fast_retransmits), 0U);
}

TEST_F(DuplicateAck, RepeatsTheWindow) {
  send_ten_of(20'000);
  for (std::uint32_t i = 1; i <= 4; ++i) receive({.window = 60'000 + i});
  receive({});
  expect_segment(10);
}

TEST_F(DuplicateAck, CountStartsAgainWhenTheAckAdvances) {
  send_ten_of(10'000);
  receive_duplicates(2);
  receive_ack(1);
  receive_duplicates(2);
  receive_duplicates(1);
  expect_segment(1);
}

using LimitedTransmit = TenInFlight;

TEST_F(LimitedTransmit, SendsOneNewSegmentForEachOfTwoDuplicatesAndLeavesCwnd) {
  send_ten_of(20'000);
  receive_ack(0);
  expect_segment(10);
  receive_ack(0);
  expect_segment(11);
  EXPECT_EQ(cwnd(), 10'000U);
  EXPECT_EQ(count(Event::limited_transmits), 2U);
  receive_ack(1);  // it was reordering: 11 are in flight, and cwnd is 11
}

TEST_F(LimitedTransmit, KeepsToTheReceiveWindow) {
  connect({.window = 11'000});
  write(20'000);
  expect_segments(0, 10);
  receive_duplicates(2);
  expect_segment(10);
}

using FastRetransmit = TenInFlight;

TEST_F(FastRetransmit, ThirdDuplicateAckResendsTheHole) {
  enter_recovery();
  EXPECT_EQ(ssthresh(), 5000U);  // half of ten: limited transmit is left out
  EXPECT_EQ(cwnd(), 8000U);
  EXPECT_EQ(count(Event::fast_retransmits), 1U);
}

TEST_F(FastRetransmit, HalvesTheFlightAndNotCwnd) {
  connect();
  write(6000);
  expect_segments(0, 6);
  receive_duplicates(3);
  expect_segment(0);
  EXPECT_EQ(ssthresh(), 3000U);
}

TEST_F(FastRetransmit, LeavesAtLeastTwoSegments) {
  connect();
  write(3500);
  ignore_sent();
  receive_duplicates(3);
  expect_segment(0);
  EXPECT_EQ(ssthresh(), 2000U);
}

using FastRecovery = TenInFlight;

TEST_F(FastRecovery, EachFurtherDuplicateInflatesByOneSegment) {
  enter_recovery();
  receive_duplicates(4);
  EXPECT_EQ(cwnd(), 12'000U);
  for (Offset next = 12; next < 16; ++next) {
    receive_duplicates(1);
    expect_segment(next);
  }
}

// Eleven duplicates can come from twelve segments. With the retransmission, the round trip carries five.
TEST_F(FastRecovery, SendsNoMoreThanHalfAWindowInItsRoundTrip) {
  enter_recovery();
  receive_duplicates(8);
  expect_segments(12, 16);
}

TEST_F(FastRecovery, ForgedDuplicatesInflateByNoMoreThanWasOutstanding) {
  enter_recovery();
  receive_duplicates(100);
  expect_segments(12, 17);
  EXPECT_EQ(cwnd(), 5000U + 12'000U);
}

TEST_F(FastRecovery, AFullAckDeflatesToSsthreshAndAvoidanceFollows) {
  enter_recovery();
  receive_duplicates(8);
  expect_segments(12, 16);
  receive_ack(12);
  expect_segment(16);
  EXPECT_EQ(cwnd(), 5000U);
  receive_ack(13);
  expect_segment(17);
  EXPECT_EQ(cwnd(), 5000U);
}

TEST_F(FastRecovery, APartialAckResendsTheNextHoleAndDeflatesInPart) {
  enter_recovery();
  receive_duplicates(7);
  expect_segments(12, 15);
  receive_ack(4);
  expect_segment(4);
  expect_segment(15);
  EXPECT_EQ(cwnd(), 15'000U - 4000U + 1000U);
  EXPECT_EQ(ssthresh(), 5000U);
  receive_duplicates(1);
  expect_segment(16);
}

TEST_F(FastRecovery, APartialAckOfUnderASegmentAddsNothingBack) {
  enter_recovery();
  receive({.ack = 400});
  expect_data(400, 1000);
  EXPECT_EQ(cwnd(), 7600U);
}

TEST_F(FastRecovery, DuplicatesThatDoNotPassRecoverStartNoSecondRecovery) {
  send_ten_of(10'000);
  wait_exactly(1s);
  expect_segment(0);
  receive_duplicates(3);
  receive_ack(10);
  write(2000);
  expect_segments(10, 12);
  receive_duplicates(3);
  EXPECT_EQ(ssthresh(), 5000U);
  receive_ack(11);
  receive_duplicates(3);
  expect_segment(11);
}

TEST_F(FastRecovery, LossInTheNextWindowLowersTheWindowAgain) {
  enter_recovery();
  receive_ack(12);
  expect_segments(12, 17);
  receive_ack(13);
  expect_segment(17);
  receive_duplicates(3);
  expect_segments(18, 20);
  expect_segment(13);
  EXPECT_EQ(ssthresh(), 2500U);
}

TEST_F(FastRecovery, ALostRetransmissionLowersTheWindowAgain) {
  enter_recovery();
  wait_exactly(1s);
  expect_segment(0);
  EXPECT_EQ(ssthresh(), 2500U);
  EXPECT_EQ(cwnd(), 1000U);
}

}  // namespace
}  // namespace headway::tcp::test
