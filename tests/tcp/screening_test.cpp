// Segments that a connection must not believe: RFC 5961, and RFC 7323's options and PAWS.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

using Screening = Script;

TEST_F(Screening, AnExactResetEndsEverySynchronisedState) {
  const auto expect_reset_in = [&](std::string_view name, bool we_close, std::optional<Incoming> then) {
    connect();
    write(100);
    if (we_close) stack().close(stream().id);
    finish_burst();
    if (then) arrive(*then);
    if (name == "LAST-ACK") stack().close(stream().id);
    finish_burst();
    ignore_sent();
    EXPECT_EQ(state(), name);
    receive({.flags = TcpFlags::rst});
    EXPECT_EQ(state(), "CLOSED");
    EXPECT_TRUE(stream().closed);
  };
  expect_reset_in("ESTABLISHED", false, std::nullopt);
  expect_reset_in("FIN-WAIT-1", true, std::nullopt);
  expect_reset_in("FIN-WAIT-2", true, Incoming{.ack = 101});
  expect_reset_in("CLOSING", true, Incoming{.flags = fin_ack});
  expect_reset_in("CLOSE-WAIT", false, Incoming{.flags = fin_ack});
  expect_reset_in("LAST-ACK", false, Incoming{.flags = fin_ack});
  EXPECT_EQ(count(Event::connections_reset), 6U);
}

TEST_F(Screening, AnInexactResetIsChallengedInsideTheWindowAndIgnoredOutside) {
  connect();
  for (const Offset seq : {1, 65'534}) {
    receive({.flags = TcpFlags::rst, .seq = seq});
    EXPECT_EQ(expect_ack(0).offset, 0);
  }
  for (const Offset seq : {-1, 65'535}) receive({.flags = TcpFlags::rst, .seq = seq});
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(Screening, AnySynIsChallenged) {
  connect();
  for (const Offset seq : {-1, 0, 500, 1'000'000}) {
    receive({.flags = TcpFlags::syn, .seq = seq});
    expect_ack(0);
  }
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(Screening, DataWithAnImpossibleAckIsRefused) {
  connect();
  write(1000);
  expect_segment(0);
  for (const Offset ack : {1001, -60'001}) {
    receive({.seq = 0, .size = 10, .ack = ack});
    expect_ack(0);
  }
  EXPECT_EQ(stream().taken, 0);
  receive({.size = 10, .ack = -60'000});
  EXPECT_EQ(stream().taken, 10);
}

TEST_F(Screening, ASegmentWithoutAnAckIsDropped) {
  connect();
  receive({.flags = TcpFlags::psh, .size = 10});
  EXPECT_EQ(stream().taken, 0);
  EXPECT_EQ(count(Drop::bad_flags), 1U);
}

TEST_F(Screening, ChallengesAreLimitedForEachConnection) {
  for (std::uint16_t port = 1; port <= 2; ++port) {
    connect({.port = port});
    for (int i = 0; i < 100; ++i) arrive({.flags = TcpFlags::rst, .seq = 1});
    EXPECT_EQ(ignore_sent(), 10U);
  }
  advance(1s);
  receive({.flags = TcpFlags::rst, .seq = 1});
  expect_ack(0);
}

TEST_F(Screening, AKeepAliveIsAnswered) {
  connect();
  receive({.seq = -1});
  expect_ack(0);
}

using WindowScale = Script;

TEST_F(WindowScale, AppliesToTheClientsWindow) {
  connect({.window = 3072, .scale = 10});
  write(10'000);
  expect_segments(0, 3);
}

TEST_F(WindowScale, AShiftAbove14Means14) {
  settings().initial_window = {Policy::fixed, 40};
  connect({.window = 1 << 14, .scale = 15});
  write(40'000);
  expect_segments(0, 16);
}

TEST_F(WindowScale, AppliesToOursOnlyIfTheClientOffersIt) {
  connect({.port = 1});
  write(1000);
  EXPECT_EQ(window_of(expect_segment(0)), 65'535);
  connect({.scale = 0, .port = 2});
  write(1000);
  EXPECT_EQ(window_of(expect_segment(0)), ReceiveBuffer::capacity.count());
}

class Timestamps : public Script {
 protected:
  void SetUp() override {
    connect({.timestamps = true});
    start = client_clock();
  }

  std::uint32_t expect_ack_echo(Offset ack) { return expect_ack(ack).header.timestamps.value().echo - start; }

  std::uint32_t start = 0;
};

TEST_F(Timestamps, TickEachMillisecond) {
  write(10);
  const wire::Timestamps first = expect_data(0, 10).header.timestamps.value();
  EXPECT_EQ(first.echo, start);
  advance(25ms);
  write(10);
  EXPECT_EQ(expect_data(10, 10).header.timestamps.value().value - first.value, 25U);
}

// RFC 7323 §4.3.
TEST_F(Timestamps, ADelayedAckEchoesTheEarliestSegment) {
  receive({.size = 100, .timestamp = start + 1});
  receive({.size = 100, .timestamp = start + 2});
  EXPECT_EQ(expect_ack_echo(200), 1U);
}

TEST_F(Timestamps, OnlyTheSegmentThatFillsAGapIsEchoed) {
  receive({.seq = 100, .size = 100, .timestamp = start + 3});
  EXPECT_EQ(expect_ack_echo(0), 0U);
  receive({.seq = 0, .size = 100, .timestamp = start + 4});
  EXPECT_EQ(expect_ack_echo(200), 4U);
  EXPECT_EQ(stream().taken, 200);
}

TEST_F(Timestamps, AnOldOneIsRefusedAndAnswered) {
  receive({.size = 100, .timestamp = start - 1});
  expect_ack(0);
  EXPECT_EQ(stream().taken, 0);
  EXPECT_EQ(count(Drop::old_timestamp), 1U);
}

TEST_F(Timestamps, CompareAcrossTheWrap) {
  for (std::uint32_t step = 1; step <= 4; ++step) receive({.timestamp = start + step * 0x7000'0000U});
  EXPECT_EQ(count(Drop::old_timestamp), 0U);
}

TEST_F(Timestamps, ARefusedSegmentDoesNotRaiseTheBar) {
  receive({.ack = 5000, .timestamp = start + 1000});
  expect_ack(0);
  receive({.size = 100, .ack = 0});
  EXPECT_EQ(stream().taken, 100);
}

TEST_F(Timestamps, ASegmentWithoutOneIsDroppedInSilence) {
  receive({.size = 100, .omit_timestamp = true});
  EXPECT_EQ(stream().taken, 0);
  EXPECT_EQ(count(Drop::missing_timestamp), 1U);
}

TEST_F(Timestamps, AResetIsExemptFromPaws) {
  receive({.flags = TcpFlags::rst, .timestamp = start - 1});
  EXPECT_EQ(state(), "CLOSED");
}

// RFC 7323 §5.5.
TEST_F(Timestamps, ProveNothingAfter24IdleDays) {
  advance(std::chrono::days{24} + 1s);
  receive({.size = 100, .timestamp = start + 0x8000'0001U});
  EXPECT_EQ(stream().taken, 100);
}

}  // namespace
}  // namespace headway::tcp::test
