// Restart after idle: RFC 5681 §4.1, RFC 3390 §1 and RFC 6928 §2.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class Restart : public Script {
 protected:
  // Sends `segments` in one flight, and has each acknowledged.
  void send_cleanly(Offset segments) {
    write(static_cast<std::size_t>(segments) * 1000);
    expect_segments(next, next + segments);
    for (; segments > 0; --segments) receive_ack(++next);
  }

  void send_and_lose_the_first(Offset segments) {
    write(static_cast<std::size_t>(segments) * 1000);
    expect_segments(next, next + segments);
    receive_duplicates(3);
    expect_segment(next);
    receive_ack(next += segments);
  }

  void grow_to(std::uint32_t window) {
    while (cwnd() < window) send_cleanly(cwnd() / 1000);
  }

  void expect_burst(Offset segments) {
    write(40'000);
    expect_segments(next, next + segments);
  }

  Offset next = 0;
};

TEST_F(Restart, AnRtoOfSilenceKeepsTheWindow) {
  connect();
  send_cleanly(10);
  advance(200ms);
  expect_burst(20);
}

TEST_F(Restart, LongerSilenceGoesBackToTheInitialWindow) {
  connect();
  send_cleanly(10);
  advance(201ms);
  expect_burst(10);
  EXPECT_EQ(count(Event::restarts_after_idle), 1U);
}

TEST_F(Restart, ARequestDoesNotEndTheSilence) {
  settings().initial_window = {Policy::rfc3390};
  connect();
  grow_to(16'000);
  advance(1s);
  receive({.size = 100});
  expect_burst(4);
}

TEST_F(Restart, NeverRaisesTheWindow) {
  connect();
  send_and_lose_the_first(4);
  advance(10s);
  expect_burst(2);
}

TEST_F(Restart, CanBeTurnedOff) {
  settings().restart_after_idle = false;
  connect();
  send_cleanly(10);
  advance(1h);
  expect_burst(20);
}

TEST_F(Restart, LossInTheInitialWindowFallsBackToRfc3390) {
  connect();
  send_and_lose_the_first(10);
  grow_to(12'000);
  advance(10s);
  expect_burst(4);
}

TEST_F(Restart, LossInARestartWindowFallsBackToRfc3390) {
  connect();
  send_cleanly(10);
  advance(10s);
  send_and_lose_the_first(10);
  grow_to(12'000);
  advance(10s);
  expect_burst(4);
}

TEST_F(Restart, LossInAWindowOfUnder4KbDoesNotFallBack) {
  connect();
  send_and_lose_the_first(4);
  grow_to(12'000);
  advance(10s);
  expect_burst(10);
}

TEST_F(Restart, LossInALaterWindowDoesNotFallBack) {
  connect();
  send_cleanly(10);
  send_and_lose_the_first(20);
  grow_to(12'000);
  advance(10s);
  expect_burst(10);
}

}  // namespace
}  // namespace headway::tcp::test
