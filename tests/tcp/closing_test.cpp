// The ends of a connection: RFC 9293 §3.6 and §3.10.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

using Closing = Script;

TEST_F(Closing, WeCloseFirst) {
  connect();
  close();
  expect_fin(0);
  EXPECT_EQ(state(), "FIN-WAIT-1");
  receive({.ack = 1});
  EXPECT_EQ(state(), "FIN-WAIT-2");
  receive({.flags = fin_ack});
  expect_ack(1);
  EXPECT_EQ(state(), "TIME-WAIT");
  EXPECT_TRUE(stream().closed);
}

TEST_F(Closing, TheClientClosesFirst) {
  connect();
  receive({.flags = fin_ack});
  expect_ack(1);
  EXPECT_EQ(state(), "CLOSE-WAIT");
  EXPECT_EQ(stream().input_ends, 1U);
  close();
  expect_fin(0);
  EXPECT_EQ(state(), "LAST-ACK");
  receive({.ack = 1});
  EXPECT_EQ(state(), "CLOSED");
  EXPECT_TRUE(stream().closed);
}

TEST_F(Closing, BothCloseAtOnce) {
  connect();
  close();
  expect_fin(0);
  receive({.flags = fin_ack});
  expect_ack(1);
  EXPECT_EQ(state(), "CLOSING");
  wait_exactly(1s);
  expect_fin(0);
  receive({.ack = 1});
  EXPECT_EQ(state(), "TIME-WAIT");
}

TEST_F(Closing, InputGoesOnToItsEndAfterWeHaveClosed) {
  connect();
  close();
  expect_fin(0);
  EXPECT_FALSE(enqueue(1));
  receive({.size = 100});
  receive({.flags = fin_ack, .size = 100, .ack = 1});
  expect_ack(201);
  EXPECT_EQ(state(), "TIME-WAIT");
  EXPECT_EQ(stream().taken, 200);
  EXPECT_EQ(stream().input_ends, 1U);
}

TEST_F(Closing, AFinWithTheRequestStillGetsTheWholeAnswer) {
  application.after_input = [&] { EXPECT_TRUE(enqueue(12'000)); };
  application.after_input_end = [&] { stack().close(stream().id); };
  connect();
  receive({.flags = fin_ack, .size = 100});
  EXPECT_EQ(ack_of(expect_segment(0)), 101);
  expect_segments(1, 10);
  receive_ack(10);
  expect_segment(10);
  expect_fin(11'000, 1000);
  receive_ack(12);
  EXPECT_EQ(state(), "LAST-ACK");
  receive({.ack = 12'001});
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(Closing, TheFinFollowsTheLastByteThroughAFullWindow) {
  connect({.window = 2000});
  write(4000);
  expect_segments(0, 2);
  close();
  receive_ack(2);
  expect_segments(2, 4);
  receive({.ack = 4000, .window = 0});
  receive({.window = 2000});
  expect_fin(4000);
}

TEST_F(Closing, TheFinProbesAClosedWindow) {
  connect({.window = 0});
  close();
  wait_exactly(1s);
  expect_fin(0);
  receive({.ack = 1});
  EXPECT_EQ(state(), "FIN-WAIT-2");
}

TEST_F(Closing, ALostFinIsResentWithItsData) {
  connect();
  write(500);
  expect_data(0, 500);
  close();
  expect_fin(500);
  wait_exactly(1s);
  expect_fin(0, 500);
  receive({.ack = 500});
  wait_exactly(2s);
  expect_fin(500);
}

TEST_F(Closing, ARepeatedFinIsAcknowledgedAndNothingFollowsIt) {
  connect();
  receive({.flags = fin_ack});
  expect_ack(1);
  receive({.flags = fin_ack, .seq = 0});
  expect_ack(1);
  receive({.size = 100});
  EXPECT_EQ(stream().taken, 0);
}

TEST_F(Closing, TheEndOfInputWaitsForUnreadBytes) {
  application.appetite = 0;
  connect();
  receive({.flags = fin_ack, .size = 100});
  expect_ack(101);
  read(99);
  EXPECT_EQ(stream().input_ends, 0U);
  read();
  EXPECT_EQ(stream().input_ends, 1U);
}

TEST_F(Closing, FinWait2EndsAfterAMinute) {
  connect();
  close();
  expect_fin(0);
  receive({.ack = 1});
  wait_exactly(60s);
  expect_reset();
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(Closing, AbortResetsAndDiscards) {
  connect();
  write(20'000);
  expect_segments(0, 10);
  stack().abort(stream().id);
  EXPECT_FALSE(stream().closed);
  finish_burst();
  EXPECT_EQ(expect_reset().offset, 10'000);
  EXPECT_TRUE(stream().closed);
  EXPECT_FALSE(pin.held());
}

class TimeWaitState : public Script {
 protected:
  // The client's next sequence number is then `isn + 2`.
  void enter(const Client& client = {}) {
    connect(client);
    close();
    expect_fin(0);
    receive({.flags = fin_ack, .ack = 1});
    expect_ack(1);
  }
};

TEST_F(TimeWaitState, LastsAMinuteAndHoldsNoConnection) {
  enter();
  EXPECT_EQ(stack().pool_uses().connections.used, 0U);
  advance(60s - 1us);
  receive({});
  EXPECT_EQ(state(), "TIME-WAIT");
  advance(1us);
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(TimeWaitState, ARepeatedFinIsAcknowledgedAndRestartsTheWait) {
  enter();
  advance(50s);
  receive({.flags = fin_ack, .seq = 0});
  EXPECT_EQ(expect_ack(1).offset, 1);
  advance(59s);
  EXPECT_EQ(state(), "TIME-WAIT");
  advance(1s);
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(TimeWaitState, YieldsToASynWithAHigherSequenceNumber) {
  enter({.isn = 1000});
  const wire::Seq old_end = stack().time_wait()[0].snd_nxt;
  introduce({.isn = 2000});
  receive_syn();
  EXPECT_GT(expect_syn_ack().header.seq, old_end);
  receive({});
  EXPECT_EQ(state(), "ESTABLISHED");
  EXPECT_EQ(count(Event::time_wait_reused), 1U);
}

TEST_F(TimeWaitState, YieldsWithAHigherNumberOfOurOwnDuringAFlood) {
  limits.half_open = 128;
  enter({.isn = 1000});
  const wire::Seq old_end = stack().time_wait()[0].snd_nxt;
  for (std::uint16_t port = 1; port <= 200; ++port) {
    introduce({.port = port});
    receive_syn();
    expect_syn_ack();
  }
  ASSERT_GT(count(Event::cookies_sent), 0U);
  introduce({.isn = 2000});
  receive_syn();
  EXPECT_GT(expect_syn_ack().header.seq, old_end);
  EXPECT_EQ(state(), "SYN-RECEIVED");
}

TEST_F(TimeWaitState, YieldsToASynWithAHigherTimestamp) {
  enter({.timestamps = true, .isn = 1000});
  advance(1ms);
  connect({.timestamps = true, .isn = 5});
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(TimeWaitState, AnswersAnOldSynWithAnAck) {
  enter({.timestamps = true});
  receive_syn();
  expect_ack(1);
  EXPECT_EQ(state(), "TIME-WAIT");
}

TEST_F(TimeWaitState, EndsOnlyAtAnExactReset) {
  enter();
  receive({.flags = TcpFlags::rst, .seq = 100'000});
  receive({.flags = TcpFlags::rst, .seq = 2});
  expect_ack(1);
  receive({.flags = TcpFlags::rst});
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(TimeWaitState, AFullTableRecyclesItsOldest) {
  limits.time_wait = 2;
  for (std::uint16_t port = 1; port <= 3; ++port) enter({.port = port});
  EXPECT_EQ(count(Event::time_wait_recycled), 1U);
  for (std::uint16_t port = 1; port <= 3; ++port) {
    choose(port);
    EXPECT_EQ(state(), port == 1 ? "CLOSED" : "TIME-WAIT");
  }
}

}  // namespace
}  // namespace headway::tcp::test
