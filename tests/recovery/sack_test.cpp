// SACK and D-SACK as a receiver (RFC 2018, RFC 2883), and what a sender makes of false ones.
#include "tests/recovery/download.hpp"

namespace headway::tcp::test {
namespace {

class SackReceiver : public Script {
 protected:
  // All below `edge` has been received.
  void begin_at(std::uint32_t edge, Client client = {.sack = true}) {
    connect(client);
    receive({.size = edge});
    advance(40ms);
    expect_ack(edge);
  }

  // The blocks of the ACK that the segment [first, end) draws at once.
  Blocks answer(Offset first, Offset end, Offset ack, Where where = Where::current()) {
    receive({.seq = first, .size = static_cast<std::uint32_t>(end - first)}, where);
    return sack_of(expect_ack(ack, where));
  }
};

TEST_F(SackReceiver, IsOfferedOnlyToAClientThatOffersIt) {
  for (const bool sack : {false, true}) {
    introduce({.sack = sack, .port = static_cast<std::uint16_t>(sack ? 1 : 2)});
    receive_syn();
    EXPECT_EQ(expect_syn_ack().header.sack_permitted, sack);
    receive({});
    EXPECT_EQ(answer(500, 1000, 0).size(), sack ? 1U : 0U);
    EXPECT_EQ(answer(500, 1000, 0).size(), sack ? 2U : 0U);
  }
}

TEST_F(SackReceiver, Rfc2018Case2) {
  begin_at(5000);
  for (Offset first = 5500; first < 9000; first += 500) {
    EXPECT_EQ(answer(first, first + 500, 5000), (Blocks{{5500, first + 500}}));
  }
}

TEST_F(SackReceiver, Rfc2018Case3) {
  begin_at(5500);
  EXPECT_EQ(answer(6000, 6500, 5500), (Blocks{{6000, 6500}}));
  EXPECT_EQ(answer(7000, 7500, 5500), (Blocks{{7000, 7500}, {6000, 6500}}));
  EXPECT_EQ(answer(8000, 8500, 5500), (Blocks{{8000, 8500}, {7000, 7500}, {6000, 6500}}));
  EXPECT_EQ(answer(6500, 7000, 5500), (Blocks{{6000, 7500}, {8000, 8500}}));
  EXPECT_EQ(answer(5500, 6000, 7500), (Blocks{{8000, 8500}}));
}

TEST_F(SackReceiver, ThreeBlocksFitBesideTimestamps) {
  begin_at(100, {.timestamps = true, .sack = true});
  for (const Offset first : {200, 400, 600}) answer(first, first + 100, 100);
  EXPECT_EQ(answer(800, 900, 100), (Blocks{{800, 900}, {600, 700}, {400, 500}}));
  EXPECT_EQ(answer(200, 300, 100), (Blocks{{200, 300}, {200, 300}, {800, 900}}));
}

TEST_F(SackReceiver, DataCarriesBlocksOnlyWhereTheyFit) {
  begin_at(100);
  answer(200, 300, 100);
  write(988);
  EXPECT_EQ(sack_of(expect_data(0, 988)), (Blocks{{200, 300}}));
  write(989);
  EXPECT_EQ(sack_of(expect_data(988, 989)), Blocks{});
}

TEST_F(SackReceiver, Rfc2883Examples1To3) {
  begin_at(4000);
  EXPECT_EQ(answer(3000, 3500, 4000), (Blocks{{3000, 3500}}));
  EXPECT_EQ(answer(4500, 5000, 4000), (Blocks{{4500, 5000}}));
  EXPECT_EQ(answer(3000, 3500, 4000), (Blocks{{3000, 3500}, {4500, 5000}}));
  EXPECT_EQ(answer(5000, 5500, 4000), (Blocks{{4500, 5500}}));
  EXPECT_EQ(answer(5000, 5500, 4000), (Blocks{{5000, 5500}, {4500, 5500}}));
  EXPECT_EQ(count(Event::dsacks_sent), 3U);
}

TEST_F(SackReceiver, Rfc2883Example4) {
  begin_at(1000);
  EXPECT_EQ(answer(2000, 2500, 1000), (Blocks{{2000, 2500}}));
  EXPECT_EQ(answer(1000, 1500, 1500), (Blocks{{2000, 2500}}));
  EXPECT_EQ(answer(1000, 2000, 2500), (Blocks{{1000, 1500}}));
}

TEST_F(SackReceiver, Rfc2883Example5) {
  begin_at(1000);
  answer(3000, 3500, 1000);
  answer(1000, 1500, 1500);
  EXPECT_EQ(answer(2000, 2500, 1500), (Blocks{{2000, 2500}, {3000, 3500}}));
  EXPECT_EQ(answer(1000, 2500, 2500), (Blocks{{1000, 1500}, {3000, 3500}}));
}

// The RFC's table has 2000-2499 arrive, where its text and its last line need 2500-2999.
TEST_F(SackReceiver, Rfc2883Example6) {
  begin_at(1000);
  answer(3500, 4000, 1000);
  answer(1500, 2000, 1000);
  answer(2500, 3000, 1000);
  EXPECT_EQ(answer(1500, 3000, 1000), (Blocks{{1500, 2000}, {1500, 3000}, {3500, 4000}}));
}

using FalseSack = Download;

TEST_F(FalseSack, BlocksOutsideTheFlightLetNothingOut) {
  start(40);
  constexpr Offset half_circle = Offset{1} << 31;
  for (const auto& block : Blocks{{10'000, 13'000},
                                  {5000, 10'001},
                                  {0, 5000},
                                  {-1000, 5000},
                                  {7000, 3000},
                                  {4000, 4000},
                                  {3000, 3000 + half_circle},
                                  {3000 + half_circle, 3000}}) {
    EXPECT_EQ(answer_with({.sack = {block}}), nothing);
    EXPECT_EQ(pipe(), 10'000U);
  }
  EXPECT_EQ(count(Event::sacks_ignored), 8U);
}

TEST_F(FalseSack, ARepeatedBlockCountsOnce) {
  start(40);
  EXPECT_EQ(deliver(1), Segments{10});
  for (int i = 0; i < 20; ++i) EXPECT_EQ(answer_with({.sack = {{1000, 2000}}}), nothing);
}

TEST_F(FalseSack, DuplicatesWithoutBlocksMeanNothing) {
  start(40);
  receive_duplicates(20);
  EXPECT_EQ(cwnd(), 10'000U);
}

TEST_F(FalseSack, SliversDoNotSplitTheScoreboard) {
  start(40);
  for (Offset left = 1; left < 9000; left += 7) EXPECT_EQ(answer_with({.sack = {{left, left + 3}}}), nothing);
  EXPECT_EQ(stack().pool_uses().scoreboard_records.used, 1U);
}

TEST_F(FalseSack, DividedAcksGainNothingInRecovery) {
  start(40);
  deliver({7, 8, 9});
  const std::uint32_t before = pipe();
  Segments extra;
  for (Offset ack = 10; ack < 1000; ack += 10) std::ranges::copy(answer_with({.ack = ack}), std::back_inserter(extra));
  EXPECT_LE(extra.size(), 1U);
  EXPECT_LE(pipe(), before + 1000);
}

TEST_F(FalseSack, AnOptionThatWasNotAgreedIsIgnored) {
  start(40, {});
  EXPECT_EQ(answer_with({.window = 500'000, .sack = {{1000, 9000}}}), nothing);
}

using Reneging = Download;

TEST_F(Reneging, WhatWasSackedAndDroppedIsSentAgain) {
  start(6);
  EXPECT_EQ(deliver({1, 2, 3, 4, 5}), Segments{0});
  pass(rtt);
  EXPECT_EQ(answer_with({.ack = 1000}), nothing);
  EXPECT_EQ(after(rtt / 2), Segments{1});
  EXPECT_EQ(count(Event::sack_reneging), 1U);
  pass(rtt);
  EXPECT_EQ(answer_with({.ack = 2000}), (Segments{2, 3}));
}

TEST_F(Reneging, AnAckInTwoStepsIsNotReneging) {
  start(6);
  deliver({1, 2, 3, 4, 5});
  pass(rtt);
  answer_with({.ack = 1000});
  answer_with({.ack = 6000});
  EXPECT_EQ(pass(10s), nothing);
}

TEST_F(Reneging, ASecondTimeoutForgetsEverySack) {
  start(6);
  deliver({1, 2, 3, 4, 5});
  EXPECT_EQ(after(300ms), Segments{0});
  EXPECT_EQ(after(600ms), Segments{0});
  pass(rtt);
  EXPECT_EQ(answer_with({.ack = 1000}), (Segments{1, 2}));
}

class ScoreboardPool : public Download {
 protected:
  ScoreboardPool() { limits.scoreboard_records = 0; }
};

TEST_F(ScoreboardPool, ADownloadWithLossesCompletesOnTheAssuredRecords) {
  open();
  Segments flying = respond(200);
  std::set<Offset> dropped;
  for (int round = 0; round < 1000 && sender().queued() != Bytes{}; ++round) {
    Segments next = pass(rtt);
    for (const Offset index : flying) {
      if (index % 7 == 3 && dropped.insert(index).second) {
        lose(index);
        continue;
      }
      std::ranges::copy(deliver(index), std::back_inserter(next));
      EXPECT_LE(stack().pool_uses().scoreboard_records.used, 3U);
    }
    flying = next;
  }
  EXPECT_EQ(sender().bytes_acked(), 200'000U);
  EXPECT_GT(count(Event::scoreboard_waits), 0U);
  EXPECT_GT(count(Event::sacks_ignored), 0U);
}

using FlightState = Download;

TEST_F(FlightState, IsHeldOnlyWhileDataIsOutstanding) {
  open();
  EXPECT_EQ(stack().pool_uses().flights.used, 0U);
  respond(10);
  EXPECT_EQ(stack().pool_uses().scoreboard_records.used, 1U);
  pass(rtt);
  deliver(range(0, 10));
  EXPECT_EQ(stack().pool_uses().flights.used, 0U);
}

TEST_F(FlightState, GoesAnRtoAfterARepair) {
  start(10);
  lose(0);
  deliver(range(1, 10));
  pass(rtt);
  deliver(0);
  pass(rto());
  EXPECT_EQ(stack().pool_uses().flights.used, 0U);
}

TEST_F(FlightState, RenoWithoutSackHasNone) {
  start(10, {});
  EXPECT_EQ(stack().pool_uses().flights.used, 0U);
}

}  // namespace
}  // namespace headway::tcp::test
