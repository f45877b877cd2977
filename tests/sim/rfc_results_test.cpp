// The results that the RFCs state exactly.
#include "bench/sim/rfc_results.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "bench/sim/rfc6928_table.hpp"

namespace headway::sim {
namespace {

using Dropped = std::vector<std::uint64_t>;

ReceiverSettings receiver(bool sack, unsigned ack_every) {
  return {.mss = 512, .sack = sack, .timestamps = false, .ack_every = ack_every};
}

std::string name_of(const DropPattern& pattern) {
  return testing::PrintToString(pattern.dropped) + " of " + std::to_string(pattern.window);
}

// RFC 6928 §5.1.
TEST(RfcResults, RoundTripsAreThoseOfRfc6928) {
  for (const RoundTripsRow& row : rfc6928_round_trips) {
    EXPECT_EQ(round_trips(3, row.segments), row.from_three) << row.segments;
    EXPECT_EQ(round_trips(10, row.segments), row.from_ten) << row.segments;
  }
}

// RFC 3390 appendix A, here and below. It lists no cases for a window of four; these follow from slow start after the
// timeout, which resends a segment that has arrived when that is the second of the two that the first ACK lets go.
TEST(RfcResults, WithoutSackOneDuplicateAtMostFollowsDropsInTheFirstWindow) {
  const std::vector<Dropped> of_four{{1, 2}, {1, 3}, {2, 3}, {1, 2, 3}, {1, 2, 4}};
  ASSERT_EQ(every_drop_pattern().size(), 3U + 7U + 15U);
  for (const DropPattern& pattern : every_drop_pattern()) {
    const bool duplicate = pattern.window == 4 ? std::ranges::count(of_four, pattern.dropped) == 1
                                               : pattern.window == 3 && pattern.dropped == Dropped{1, 2};
    for (const unsigned ack_every : {1U, 2U}) {
      const FetchResult result = meet_drops(pattern, receiver(false, ack_every));
      EXPECT_TRUE(result.complete()) << name_of(pattern);
      EXPECT_EQ(result.dropped, pattern.dropped.size()) << name_of(pattern);
      EXPECT_EQ(result.duplicates, duplicate ? 1U : 0U) << name_of(pattern) << ", ACK every " << ack_every;
    }
  }
}

TEST(RfcResults, WithSackNoDuplicateFollowsDropsInTheFirstWindow) {
  for (const DropPattern& pattern : every_drop_pattern()) {
    for (const unsigned ack_every : {1U, 2U}) {
      const FetchResult result = meet_drops(pattern, receiver(true, ack_every));
      EXPECT_TRUE(result.complete()) << name_of(pattern);
      EXPECT_EQ(result.duplicates, 0U) << name_of(pattern) << ", ACK every " << ack_every;
    }
  }
}

TEST(RfcResults, OneDropFromFourSegmentsNeedsNoTimeout) {
  for (const std::uint64_t dropped : {1U, 2U, 3U, 4U}) {
    const FetchResult result = meet_drops({4, {dropped}}, receiver(false, 2), 20);
    EXPECT_EQ(result.timeouts, 0U) << dropped;
    EXPECT_EQ(result.retransmissions, 1U) << dropped;
  }
}

}  // namespace
}  // namespace headway::sim
