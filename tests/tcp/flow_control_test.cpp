// The client's window: RFC 9293 §3.8.6, with its probes and silly-window avoidance.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class Persist : public Script {
 protected:
  // The RTO is then 200 ms.
  void close_window() {
    connect({.window = 2000});
    write(4000);
    expect_segments(0, 2);
    receive({.ack = 2000, .window = 0});
  }
};

TEST_F(Persist, ProbesFindAWindowWhoseUpdateWasLost) {
  close_window();
  wait_exactly(200ms);
  expect_data(2000, 1);
  receive({});
  wait_exactly(400ms);
  expect_data(2000, 1);
  receive({.ack = 2001, .window = 5000});
  expect_data(2001, 1000);
  expect_data(3001, 999);
  EXPECT_EQ(count(Event::window_probes), 2U);
  EXPECT_EQ(count(Event::timeouts), 0U);
}

TEST_F(Persist, GoesOnForAsLongAsTheClientAnswers) {
  close_window();
  Duration wait = 200ms;
  for (int i = 0; i < 300; ++i, wait = std::min<Duration>(2 * wait, 60s)) {
    wait_exactly(wait);
    expect_data(2000, 1);
    receive({});
  }
  EXPECT_EQ(count(Event::fast_retransmits), 0U);
  receive({.window = 2000});
  expect_segments(2, 4);
}

TEST_F(Persist, GivesUpOnAClientThatIsGone) {
  close_window();
  advance(100s);
  ignore_sent();
  EXPECT_EQ(state(), "ESTABLISHED");
  advance(10min);
  ignore_sent();
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(Persist, AnIdleConnectionIsNotProbed) {
  connect({.window = 0});
  advance(1h);
  write(100);
  wait_exactly(1s);
  expect_data(0, 1);
}

using SendWindow = Script;

TEST_F(SendWindow, AShrunkWindowGetsNoNewData) {
  connect();
  write(20'000);
  expect_segments(0, 10);
  receive({.ack = 2000, .window = 3000});
  receive_ack(5);
  receive_ack(10);
  expect_segments(10, 13);
}

TEST_F(SendWindow, AWindowShrunkToNothingIsProbedAndIsNoLoss) {
  connect();
  write(6000);
  expect_segments(0, 6);
  receive({.ack = 2000, .window = 0});
  wait_exactly(200ms);
  expect_data(2000, 1);
  receive({.window = 60'000});
  expect_segments(2, 6);
  EXPECT_EQ(count(Event::timeouts), 0U);
}

TEST_F(SendWindow, TheWholeFirstFlightGoesAgainAfterTheWindowClosedOnIt) {
  connect();
  write(20'000);
  expect_segments(0, 10);
  receive({.window = 0});
  receive({.window = 60'000});
  expect_segments(0, 10);
}

TEST_F(SendWindow, AnOldSegmentDoesNotChangeIt) {
  connect({.window = 1000});
  receive({.seq = 100, .size = 100});
  expect_ack(0);
  receive({.seq = 0, .size = 100, .window = 60'000});
  expect_ack(200);
  write(5000);
  expect_segment(0);
}

using SillyWindow = Script;

TEST_F(SillyWindow, SmallOpeningsAreLeftToAddUp) {
  connect({.window = 4000});
  write(20'000);
  expect_segments(0, 4);
  for (std::uint32_t window = 0; window < 1000; window += 100) receive({.ack = 4000, .window = window});
  receive({.window = 1500});
  expect_segment(4);
}

TEST_F(SillyWindow, AWindowThatStaysSmallIsUsedAfterAWait) {
  connect({.window = 4000});
  write(20'000);
  expect_segments(0, 4);
  receive({.ack = 4000, .window = 300});
  for (Offset sent = 4000; sent < 10'000; sent += 300) {
    wait_exactly(200ms);
    expect_data(sent, 300);
    receive({.ack = sent + 300});
  }
}

TEST_F(SillyWindow, AClientThatNeverOffersASegmentGetsWholeWindows) {
  connect({.window = 400});
  write(2000);
  for (Offset sent = 0; sent < 2000; sent += 400) {
    expect_data(sent, 400);
    receive({.ack = sent + 400});
  }
}

TEST_F(SillyWindow, TheEndOfTheDataGoesAtOnceWithPush) {
  connect();
  write(1500);
  EXPECT_FALSE(expect_segment(0).header.has(TcpFlags::psh));
  EXPECT_TRUE(expect_data(1000, 500).header.has(TcpFlags::psh));
  write(1);
  expect_data(1500, 1);
}

}  // namespace
}  // namespace headway::tcp::test
