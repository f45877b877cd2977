// What every connection adds to the histograms, with no trial running.
#include <numeric>

#include "tests/paths/visits.hpp"

namespace headway::tcp::test {
namespace {

std::uint64_t count_of(const TimeBuckets& times) {
  return std::accumulate(times.counts().begin(), times.counts().end(), std::uint64_t{0});
}

std::ptrdiff_t bucket_of(Duration time) {
  TimeBuckets times;
  times.add(time);
  return std::ranges::find(times.counts(), 1U) - times.counts().begin();
}

TEST(TimeBucket, IsTheFirstWhoseBoundIsNotExceeded) {
  std::vector<Duration> times{-1s, 0s, Duration::max()};
  for (const Duration bound : TimeBuckets::bounds) times.insert(times.end(), {bound - 1ns, bound, bound + 1ns});
  for (int bit = 0; bit < 63; ++bit) times.insert(times.end(), {Duration{(1LL << bit) - 1}, Duration{1LL << bit}});
  for (const Duration time : times) {
    EXPECT_EQ(bucket_of(time), std::ranges::lower_bound(TimeBuckets::bounds, time) - TimeBuckets::bounds.begin())
        << time.count();
  }
}

using Timing = Visits;

TEST_F(Timing, EachResponseRunsFromItsFirstWriteToItsLastAck) {
  connect();
  for (const Offset first : {0, 2}) {
    advance(100ms);  // the client thinks
    write(2000);
    expect_segments(first, first + 2);
    advance(10ms);
    receive_ack(first + 1);
    advance(20ms);
    receive_ack(first + 2);
  }
  const TimeBuckets& times = stack().timings().last_byte;
  EXPECT_EQ(count_of(times), 2U);
  EXPECT_EQ(times.counts()[static_cast<std::size_t>(bucket_of(30ms))], 2U);
  EXPECT_DOUBLE_EQ(times.sum().count(), 0.060);
}

TEST_F(Timing, ADelayedAckLengthensTheResponseButNotTheRoundTrip) {
  introduce({});
  receive_syn();
  expect_syn_ack();
  advance(20ms);
  receive({});
  write(500);
  expect_data(0, 500);
  advance(20ms + 40ms);
  receive({.ack = 500});
  EXPECT_DOUBLE_EQ(stack().timings().last_byte.sum().count(), 0.060);
  EXPECT_DOUBLE_EQ(stack().timings().round_trip.sum().count(), 0.020);
  EXPECT_EQ(count_of(stack().timings().round_trip), 1U);
}

TEST_F(Timing, AnAbandonedResponseAddsNothing) {
  window_for();
  EXPECT_EQ(count_of(stack().timings().last_byte), 0U);
  EXPECT_EQ(count_of(stack().timings().round_trip), 0U);
}

TEST_F(Timing, AFirstFlightKeepsItsOwnTimeThroughTheNextResponse) {
  for (int i = 0; i < 10; ++i) {
    if (i > 0) leave();
    first_flight({.sack = true});
    advance(1ms);
    receive({.sack = {{1000, 10'000}}});
    expect_segment(0);
    receive_ack(10);
  }
  ASSERT_EQ(count(Event::fallbacks), 1U);
  advance(50ms);
  write(1000);
  expect_segment(10);
  receive({.sack = {{0, 1000}}});  // a D-SACK: the tenth flight lost nothing after all
  EXPECT_EQ(count(Event::fallbacks_revoked), 1U);
}

}  // namespace
}  // namespace headway::tcp::test
