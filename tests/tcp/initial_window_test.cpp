// The first flight: RFC 2414 §1, RFC 3390 §1, RFC 5681 §3.1 and RFC 6928 §2, §5.1 and §12.
#include "bench/sim/rfc6928_table.hpp"
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class InitialWindow : public Script {
 protected:
  struct Row {
    std::uint16_t mss;
    std::uint32_t bytes;
    Offset segments;
  };

  void expect_windows(cc::InitialWindow choice, std::initializer_list<Row> rows) {
    ports[0].mtu = Bytes{9000};
    settings().initial_window = choice;
    for (const Row& row : rows) {
      SCOPED_TRACE(row.mss);
      connect({.mss = row.mss, .window = 1 << 20, .scale = 7, .port = row.mss});
      EXPECT_EQ(cwnd(), row.bytes);
      write(200'000);
      expect_segments(0, row.segments);
    }
  }

  // Connects after our timer has resent the SYN-ACK this many times.
  void connect_late(unsigned timeouts, std::uint16_t port) {
    introduce({.port = port});
    receive_syn();
    expect_syn_ack();
    for (unsigned i = 0; i < timeouts; ++i) {
      wait_exactly(1s * (1 << i));
      expect_syn_ack();
    }
    receive({});
  }

  // Against a receiver that acknowledges every second segment and never lets its timer run out.
  int round_trips(std::size_t segments) {
    connect({.mss = 1460, .window = 1 << 20, .scale = 7});
    write(segments * 1460);
    int rounds = 0;
    for (Offset received = 0, acked = 0; !link.sent.empty(); ++rounds) {
      received += static_cast<Offset>(ignore_sent());
      advance(10ms);
      while (acked + 2 <= received) {
        arrive({.ack = (acked += 2) * 1460});
        finish_burst();
      }
    }
    receive({.flags = TcpFlags::rst});
    return rounds;
  }
};

TEST_F(InitialWindow, Rfc2414IsAbout4380Bytes) {
  expect_windows({Policy::rfc2414}, {{512, 2048, 4}, {1095, 4380, 4}, {1460, 4380, 3}, {4000, 8000, 2}});
}

TEST_F(InitialWindow, Rfc3390IsAbout4380Bytes) {
  expect_windows({Policy::rfc3390},
                 {{536, 2144, 4}, {1095, 4380, 4}, {1096, 4380, 3}, {1460, 4380, 3}, {2189, 4380, 2}, {2191, 4382, 2}});
}

TEST_F(InitialWindow, Rfc5681IsInWholeSegments) {
  expect_windows({Policy::rfc5681},
                 {{536, 2144, 4}, {1095, 4380, 4}, {1096, 3288, 3}, {2190, 6570, 3}, {2191, 4382, 2}});
}

TEST_F(InitialWindow, Rfc6928IsTheDefault) {
  expect_windows({}, {{536, 5360, 10}, {1460, 14'600, 10}, {1461, 14'600, 9}, {4000, 14'600, 3}, {8960, 17'920, 2}});
}

TEST_F(InitialWindow, AFixedCountIsTakenAsItIs) {
  expect_windows({Policy::fixed, 20}, {{536, 10'720, 20}, {8960, 179'200, 20}});
}

TEST_F(InitialWindow, SmallWritesCountAsWholeSegments) {
  settings().initial_window = {Policy::rfc5681};
  connect();
  for (Offset i = 0; i < 4; ++i) {
    write(10);
    expect_data(10 * i, 10);
  }
  write(10);
  receive({.ack = 10});
  expect_data(40, 10);
}

TEST_F(InitialWindow, ALostSynAckLeavesOneSegment) {
  for (const Policy policy : {Policy::rfc2414, Policy::rfc3390, Policy::rfc5681}) {
    settings().initial_window = {policy};
    connect_late(1, 1);
    write(20'000);
    expect_segment(0);
    receive({.flags = TcpFlags::rst});
  }
}

TEST_F(InitialWindow, TenSegmentsSurviveOneLostSynAckButNotTwo) {
  for (const cc::InitialWindow choice : {cc::InitialWindow{}, cc::InitialWindow{Policy::fixed, 10}}) {
    settings().initial_window = choice;
    for (const unsigned lost : {1U, 2U}) {
      connect_late(lost, 1);
      write(20'000);
      expect_segments(0, lost == 1 ? 10 : 1);
      receive({.flags = TcpFlags::rst});
    }
  }
}

TEST_F(InitialWindow, ARepeatedSynShowsALostSynAck) {
  settings().initial_window = {Policy::rfc3390};
  introduce({});
  receive_syn();
  expect_syn_ack();
  advance(500ms);
  receive_syn();
  expect_syn_ack();
  receive({});
  EXPECT_EQ(cwnd(), 1000U);
}

TEST_F(InitialWindow, BothEndsTimingOutIsOneRetransmission) {
  introduce({});
  receive_syn();
  expect_syn_ack();
  wait_exactly(1s);
  expect_syn_ack();
  receive_syn();
  expect_syn_ack();
  receive({});
  EXPECT_EQ(cwnd(), 10'000U);
}

TEST_F(InitialWindow, RoundTripsMatchTheTableOfRfc6928) {
  settings().pacing = false;  // the table counts whole windows, each sent at once
  for (const sim::RoundTripsRow& row : sim::rfc6928_round_trips) {
    settings().initial_window = {Policy::rfc3390};
    EXPECT_EQ(round_trips(row.segments), row.from_three) << row.segments;
    settings().initial_window = {Policy::rfc6928};
    EXPECT_EQ(round_trips(row.segments), row.from_ten) << row.segments;
  }
}

using FirstFlight = Script;

TEST_F(FirstFlight, IsCountedOnceForAConnectionThatSends) {
  connect({.port = 1});
  connect({.port = 2});
  write(1000);
  expect_segment(0);
  write(1000);
  expect_segment(1);
  receive_ack(2);
  advance(10s);
  write(1000);
  expect_segment(2);
  EXPECT_EQ(count(Event::first_flights), 1U);
  EXPECT_EQ(count(Event::first_flights_with_loss), 0U);
}

TEST_F(FirstFlight, CountsOneLossAndEveryRetransmission) {
  connect();
  write(10'000);
  expect_segments(0, 10);
  receive_duplicates(3);
  expect_segment(0);
  receive_ack(4);
  expect_segment(4);
  EXPECT_EQ(count(Event::first_flights_with_loss), 1U);
  EXPECT_EQ(count(Event::first_flight_retransmissions), 2U);
}

TEST_F(FirstFlight, CountsATimeout) {
  connect();
  write(500);
  expect_data(0, 500);
  wait_exactly(1s);
  expect_data(0, 500);
  EXPECT_EQ(count(Event::first_flights_with_loss), 1U);
  EXPECT_EQ(count(Event::first_flight_retransmissions), 1U);
}

TEST_F(FirstFlight, LeavesOutLaterLoss) {
  connect();
  write(15'000);
  expect_segments(0, 10);
  receive_ack(10);
  expect_segments(10, 15);
  receive_duplicates(3);
  expect_segment(10);
  EXPECT_EQ(count(Event::retransmissions), 1U);
  EXPECT_EQ(count(Event::first_flights_with_loss), 0U);
  EXPECT_EQ(count(Event::first_flight_retransmissions), 0U);
}

}  // namespace
}  // namespace headway::tcp::test
