// The stack between its link and its application: bursts, turns, back-pressure, callbacks and bounds.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

using Burst = Script;

TEST_F(Burst, TheWindowRuleRunsForEachAckAndDataLeavesOnce) {
  connect();
  write(50'000);
  expect_segments(0, 10);
  link.runs = 0;
  for (Offset ack = 1; ack <= 4; ++ack) arrive({.ack = ack * 1000});
  expect_nothing();
  finish_burst();
  expect_segments(10, 18);
  EXPECT_EQ(link.runs, 1U);
}

TEST_F(Burst, AHoleThatFillsWithinItIsNotResent) {
  connect();
  write(10'000);
  expect_segments(0, 10);
  for (int i = 0; i < 3; ++i) arrive({});
  receive_ack(10);
  EXPECT_EQ(count(Event::retransmissions), 0U);
}

TEST_F(Burst, SmallWritesShareSegments) {
  connect();
  for (int i = 0; i < 20; ++i) EXPECT_TRUE(enqueue(100));
  finish_burst();
  expect_segments(0, 2);
}

using RefusingLink = Script;

TEST_F(RefusingLink, IsNoLoss) {
  connect();
  link.room = 0;
  write(20'000);
  advance(3s);
  link.room = RecordingLink::unlimited;
  finish_burst();
  expect_segments(0, 10);
  EXPECT_EQ(count(Event::timeouts), 0U);
  wait_exactly(1s);
  expect_segment(0);
}

TEST_F(RefusingLink, DelaysAcksAndRetransmissions) {
  connect();
  write(10'000);
  expect_segments(0, 10);
  link.room = 0;
  receive_duplicates(3);
  link.room = 1;
  finish_burst();
  expect_segment(0);
  receive({.flags = fin_ack});
  link.room = 1;
  finish_burst();
  expect_ack(1);
}

TEST_F(RefusingLink, ARefusedSynAckGoesOnItsTimer) {
  introduce({});
  link.room = 0;
  receive_syn();
  link.room = 1;
  wait_exactly(1s);
  expect_syn_ack();
}

TEST_F(RefusingLink, ConnectionsTakeTurns) {
  settings().initial_window = {Policy::fixed, 200};
  for (std::uint16_t port = 1; port <= 3; ++port) connect({.window = 1 << 20, .scale = 7, .port = port});
  link.room = 0;
  for (std::uint16_t port = 1; port <= 3; ++port) {
    choose(port);
    write(200'000);
  }
  for (Offset first = 0; first < 128; first += 64) {
    for (std::uint16_t port = 1; port <= 3; ++port) {
      link.room = 1;
      finish_burst();
      choose(port);
      expect_segments(first, first + 64);
    }
  }
}

TEST_F(RefusingLink, AFullPortHoldsUpNoOther) {
  connect({.port = 1});
  link.full_port = 0;
  write(1000);
  connect({.port = 2, .interface = 1});
  write(1000);
  expect_segment(0);
}

TEST_F(RefusingLink, AnAbortedConnectionDoesNotWaitItsTurnToBeFreed) {
  connect({.port = 1});
  connect({.port = 2});
  link.room = 0;
  choose(1);
  write(1000);
  choose(2);
  write(1000);
  stack().abort(stream().id);
  finish_burst();
  EXPECT_TRUE(stream().closed);
}

using Stream = Script;

TEST_F(Stream, PinsAreHeldUntilTheLastByteIsAcknowledged) {
  connect();
  write(2000);
  expect_segments(0, 2);
  receive({.ack = 1999});
  EXPECT_TRUE(pin.held());
  EXPECT_EQ(stack().queued(stream().id), Bytes{1});
  receive({.ack = 2000});
  EXPECT_FALSE(pin.held());
}

TEST_F(Stream, AWriterIsWokenOnceWhenTheQueueHasDrained) {
  connect();
  write(25'000);
  expect_segments(0, 10);
  EXPECT_FALSE(stack().writable(stream().id));
  stack().await_writable(stream().id);
  finish_burst();
  EXPECT_EQ(stream().writables, 0U);
  receive_ack(10);
  expect_segments(10, 21);
  receive_ack(21);
  expect_segments(21, 25);
  EXPECT_EQ(stream().writables, 1U);
}

TEST_F(Stream, RoomIsTheSmallerWindowAndASegmentLessWhatIsQueued) {
  connect();
  EXPECT_EQ(stack().room(stream().id), Bytes{11'000});
  write(11'000);
  expect_segments(0, 10);
  EXPECT_EQ(stack().room(stream().id), Bytes{});

  stack().await_room(stream().id);
  receive({.ack = 2000, .window = 8000});  // cwnd has room, and the peer's window none
  EXPECT_EQ(stream().writables, 0U);
  receive({.window = 10'000});
  expect_segment(10);
  EXPECT_EQ(stream().writables, 1U);
  EXPECT_EQ(stack().room(stream().id), Bytes{2000});
}

TEST_F(Stream, AWriteIsRefusedWholeWhenThePoolIsEmpty) {
  limits.send_pieces = 1;
  connect();
  EXPECT_FALSE(enqueue(content_period + 1));
  write(1000);
  expect_segment(0);
  EXPECT_FALSE(enqueue(1000));
  EXPECT_EQ(count(Event::writes_refused), 2U);
  receive_ack(1);
  write(1000);
  expect_segment(1);
}

TEST_F(Stream, ADeadlineCanBeMovedEitherWayOrCancelled) {
  connect();
  for (const auto wait : {5s, 1s, 3s}) stack().set_deadline(stream().id, now() + wait);
  advance(3s - 1us);
  EXPECT_EQ(stream().deadlines, 0U);
  advance(1us);
  EXPECT_EQ(stream().deadlines, 1U);
  stack().set_deadline(stream().id, now() + 1s);
  stack().set_deadline(stream().id, never);
  advance(1h);
  EXPECT_EQ(stream().deadlines, 1U);
}

TEST_F(Stream, EveryCallbackMayAbort) {
  for (auto* hook : {&application.after_open, &application.after_input, &application.after_input_end,
                     &application.after_writable, &application.after_deadline}) {
    *hook = [&] { stack().abort(stream().id); };
    connect();
    if (!stream().closed) {
      stack().set_deadline(stream().id, now());
      stack().await_writable(stream().id);
      receive({.flags = fin_ack, .size = 100});
    }
    expect_reset();
    EXPECT_TRUE(stream().closed);
    *hook = nullptr;
  }
}

TEST_F(Stream, MoreThan4GiBArriveIntact) {
  constexpr Offset total = (Offset{1} << 32) + 50'000'000;
  ports[0].mtu = Bytes{65'535};
  connect({.mss = 65'495, .window = 1 << 24, .scale = 14});
  for (Offset received = 0; received < total;) {
    if (stream().written - received < 1 << 25) {
      EXPECT_TRUE(enqueue(1 << 25));
    }
    receive({.ack = received});
    ASSERT_FALSE(link.sent.empty());
    for (; !link.sent.empty(); link.sent.pop_front()) {
      ASSERT_EQ(link.sent.front().offset, received);
      received = link.sent.front().end();
    }
    advance(100us);
  }
  EXPECT_GT(connection().sender.bytes_acked(), std::uint64_t{1} << 32U);
}

}  // namespace
}  // namespace headway::tcp::test
