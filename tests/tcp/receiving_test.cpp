// Acknowledgments, reassembly and our own window: RFC 5681 §4.2, and RFC 9293 §3.8.6 and §3.10.7.4.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

using Acknowledging = Script;

TEST_F(Acknowledging, ALoneSegmentWaitsNoMoreThan40Milliseconds) {
  connect();
  receive({.size = 1460});
  advance(20ms);
  advance(20ms);
  expect_ack(1460);
  advance(1s);
}

TEST_F(Acknowledging, EverySecondSegmentWhateverItsSize) {
  connect();
  Offset total = 0;
  for (const std::uint32_t size : {1460U, 1U, 700U}) {
    receive({.size = size});
    receive({.size = size});
    expect_ack(total += Offset{2} * size);
  }
  advance(1s);
}

TEST_F(Acknowledging, RidesOnTheResponse) {
  connect();
  receive({.size = 100});
  write(1000);
  EXPECT_EQ(ack_of(expect_segment(0)), 100);
  receive_ack(1);
  advance(1s);
}

TEST_F(Acknowledging, AtOnceAboveAGapAndWhenItFills) {
  connect();
  receive({.seq = 2000, .size = 1000});
  const Sent first = expect_ack(0);
  receive({.seq = 3000, .size = 1000});
  EXPECT_EQ(expect_ack(0).header.window, first.header.window);
  receive({.seq = 0, .size = 1000});
  expect_ack(1000);
  receive({.seq = 1000, .size = 1000});
  expect_ack(4000);
  EXPECT_EQ(stream().taken, 4000);
  EXPECT_EQ(stack().pool_uses().receive_pages.used, 0U);
  advance(1s);
}

TEST_F(Acknowledging, AtOnceForDataThatWeAlreadyHave) {
  connect();
  receive({.size = 100});
  receive({.seq = 0, .size = 100});
  expect_ack(100);
  EXPECT_EQ(stream().taken, 100);
}

TEST_F(Acknowledging, ABurstGetsOneAckForEverySecondSegment) {
  connect();
  for (int i = 0; i < 6; ++i) arrive({.size = 1000});
  finish_burst();
  for (const Offset ack : {2000, 4000, 6000}) expect_ack(ack);
}

TEST_F(Acknowledging, DuplicatesInABurstAreNeitherMergedNorPutOnData) {
  connect();
  EXPECT_TRUE(enqueue(1000));
  for (Offset i = 1; i <= 3; ++i) arrive({.seq = i * 1000, .size = 1000});
  finish_burst();
  for (int i = 0; i < 3; ++i) expect_ack(0);
  expect_segment(0);
}

using Reassembly = Script;

TEST_F(Reassembly, OverlapsAreDeliveredOnce) {
  connect();
  receive({.size = 100});
  receive({.seq = 300, .size = 200});
  expect_ack(100);
  receive({.seq = 200, .size = 400});
  expect_ack(100);
  receive({.seq = 50, .size = 200});
  expect_ack(600);
  EXPECT_EQ(stream().taken, 600);
}

TEST_F(Reassembly, AFinWaitsForTheDataBeforeIt) {
  connect();
  receive({.flags = fin_ack, .seq = 100});
  expect_ack(0);
  EXPECT_EQ(state(), "ESTABLISHED");
  receive({.size = 100});
  expect_ack(101);
  EXPECT_EQ(stream().input_ends, 1U);
}

TEST_F(Reassembly, NothingBeyondTheWindowIsKept) {
  application.appetite = 0;
  connect();
  receive({.seq = 70'000, .size = 100});
  expect_ack(0);
  EXPECT_EQ(count(Drop::out_of_window), 1U);
  receive({.flags = fin_ack, .seq = 65'000, .size = 1000});
  expect_ack(0);
  receive({.size = 65'000});
  expect_ack(65'535);
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(Reassembly, UrgentDataStaysInLine) {
  connect();
  receive({.flags = TcpFlags::urg | TcpFlags::ack, .size = 100});
  EXPECT_EQ(stream().taken, 100);
}

TEST_F(Reassembly, GapsCannotTakeThePagesThatWouldFillThem) {
  limits.receive_pages = 4;
  connect({.isn = 0xffff'ffff});
  for (Offset page = 1; page <= 5; ++page) {
    receive({.seq = page * 4096, .size = 4096});
    expect_ack(0);
  }
  EXPECT_EQ(count(Drop::receive_buffer_full), 2U);
  receive({.size = 4096});
  expect_ack(16'384);
}

class ReceiveWindow : public Script {
 protected:
  void fill() {
    application.appetite = 0;
    connect();
    receive({.size = 30'000});
    receive({.size = 30'000});
    EXPECT_EQ(window_of(expect_ack(60'000)), 5535);
    receive({.size = 5535});
    advance(40ms);
    EXPECT_EQ(window_of(expect_ack(65'535)), 0);
  }

  Offset probe() {
    receive({.seq = 65'534});
    return window_of(expect_ack(65'535));
  }
};

TEST_F(ReceiveWindow, ClosesWhileTheApplicationPausesAndReopensUnasked) {
  fill();
  receive({.seq = 65'535, .size = 1});
  EXPECT_EQ(window_of(expect_ack(65'535)), 0);
  read();
  EXPECT_EQ(window_of(expect_ack(65'535)), 65'535);
  EXPECT_EQ(stream().taken, 65'535);
}

TEST_F(ReceiveWindow, OpensByAWholeSegmentOrNotAtAll) {
  fill();
  read(1459);
  EXPECT_EQ(probe(), 0);
  read(1);
  EXPECT_EQ(window_of(expect_ack(65'535)), 1460);
  read(100);
  EXPECT_EQ(probe(), 1460);
}

TEST_F(ReceiveWindow, WhileClosedStillTakesAcksAndResets) {
  fill();
  write(11'000);
  expect_segments(0, 10);
  receive_ack(10);
  expect_segment(10);
  receive({.flags = TcpFlags::rst});
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(ReceiveWindow, BytesThatFindNoPageAreNotAcknowledged) {
  limits.receive_pages = 1;
  application.appetite = 0;
  connect({.isn = 0xffff'ffff});
  receive({.size = 4096});
  receive({.flags = fin_ack, .seq = 4096, .size = 100});
  expect_ack(4096);
  read();
  receive({.flags = fin_ack, .size = 100});
  expect_ack(4197);
  EXPECT_EQ(stream().taken, 4196);
}

}  // namespace
}  // namespace headway::tcp::test
