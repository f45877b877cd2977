// CUBIC and BBR as the stack drives them, with SACK and without. Their own rules are tested in tests/cc/.
#include "tests/recovery/download.hpp"

namespace headway::tcp::test {
namespace {

class Algorithm : public Download, public testing::WithParamInterface<bool> {
 protected:
  void begin(Congestion congestion, std::size_t segments) {
    settings().congestion = congestion;
    start(segments, {.sack = GetParam(), .ecn = true});
  }

  // A bottleneck of one segment a millisecond, with an endless queue. Runs until all is acknowledged.
  void cross_bottleneck(std::size_t segments, const std::set<Offset>& losses = {}) {
    std::deque<std::pair<Instant, Offset>> path;
    std::set<Offset> to_lose = losses;
    Instant free = now();
    link.watch = [&](const Sent& segment) {
      free = std::max(free, now()) + 1ms;
      path.emplace_back(free + rtt, segment.offset / 1000);
    };
    respond(segments);
    for (const Instant end = now() + 1min; sender().queued() != Bytes{} && now() < end;) {
      pass(1ms);
      for (; !path.empty() && path.front().first <= now(); path.pop_front()) {
        const Offset index = path.front().second;
        if (to_lose.erase(index) == 0) deliver(index);
      }
    }
    link.watch = nullptr;
    EXPECT_EQ(sender().queued(), Bytes{});
  }

  void open_bbr() {
    settings().congestion = Congestion::bbr;
    settings().pacing = true;
    open({.sack = GetParam()});
  }
};
INSTANTIATE_TEST_SUITE_P(WithAndWithoutSack, Algorithm, testing::Bool());

// RFC 9438 §4.6.
TEST_P(Algorithm, CubicKeepsSevenTenthsAfterALoss) {
  begin(Congestion::cubic, 10);
  EXPECT_EQ(deliver(range(1, 10)), Segments{0});
  pass(rtt);
  deliver(0);
  EXPECT_EQ(cwnd(), 7000U);
}

TEST_P(Algorithm, CubicKeepsSevenTenthsAfterAMark) {
  begin(Congestion::cubic, 40);
  deliver(0, TcpFlags::ack | TcpFlags::ece);
  EXPECT_EQ(cwnd(), 7000U);
}

// RFC 9406 §4.3.
TEST_P(Algorithm, CubicCountsEightSegmentsOfOneAck) {
  begin(Congestion::cubic, 40);
  answer_with({.ack = 10'000});
  EXPECT_EQ(cwnd(), 18'000U);
}

TEST_P(Algorithm, HyStartEndsSlowStartWithNoLoss) {
  settings().congestion = Congestion::cubic;
  open({.sack = GetParam()});
  cross_bottleneck(8000);
  EXPECT_LT(ssthresh(), cc::max_window.count());
  EXPECT_EQ(count(Event::retransmissions), 0U);
}

TEST_P(Algorithm, BbrFindsTheRateAndTheRoundTrip) {
  open_bbr();
  cross_bottleneck(2000);
  EXPECT_NEAR(static_cast<double>(sender().bbr()->max_bw().bits_per_second()), 8e6, 2e5);
  EXPECT_EQ(sender().bbr()->min_rtt(), rtt);
  EXPECT_NE(sender().bbr()->state(), cc::Bbr::State::startup);
}

TEST_P(Algorithm, BbrRepairsLossesWithoutATimeoutOrAFalseRate) {
  open_bbr();
  cross_bottleneck(2000, {900, 903, 910});
  EXPECT_EQ(count(Event::retransmissions), 3U);
  EXPECT_EQ(count(Event::timeouts), 0U);
  EXPECT_LT(sender().bbr()->max_bw().bits_per_second(), 8'400'000U);
}

TEST_P(Algorithm, ShortResponsesDoNotEndBbrsStartup) {
  open_bbr();
  for (int i = 0; i < 10; ++i) cross_bottleneck(4);
  EXPECT_EQ(sender().bbr()->state(), cc::Bbr::State::startup);
}

// RFC 9937 §6.2: they can stand for the nine segments behind the gap, and Startup sends two for each.
TEST_P(Algorithm, ForgedDuplicatesWinNoMoreFromBbrThanTrueOnes) {
  begin(Congestion::bbr, 500);
  receive_duplicates(200);
  EXPECT_LE(sent().size(), 1 + 2 * 9U);
}

using AlgorithmChoice = Download;

TEST_F(AlgorithmChoice, FollowsThePrefix) {
  ports[0].prefixes = {
      {.match = {wire::IpAddress::parse("198.18.0.0").value(), 24}, .settings = {.congestion = Congestion::bbr}}};
  connect({.address = "198.18.0.2", .port = 1});
  EXPECT_NE(sender().bbr(), nullptr);
  connect({.address = "198.18.1.2", .port = 2});
  EXPECT_EQ(sender().bbr(), nullptr);
}

}  // namespace
}  // namespace headway::tcp::test
