#include "headway/cc/initial_window.hpp"

#include <gtest/gtest.h>

#include <initializer_list>
#include <utility>

#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using Policy = InitialWindow::Policy;

void expect_windows(InitialWindow choice, std::initializer_list<std::pair<unsigned, unsigned>> mss_and_window) {
  for (const auto& [mss, window] : mss_and_window) EXPECT_EQ(initial_window(choice, Bytes{mss}), Bytes{window}) << mss;
}

// RFC 2414 §1, RFC 3390 §1.
TEST(InitialWindows, Rfc3390IsFourSegmentsThen4380BytesThenTwoSegments) {
  for (const Policy policy : {Policy::rfc2414, Policy::rfc3390}) {
    expect_windows({policy}, {{1, 4}, {536, 2144}, {1094, 4376}, {1095, 4380}, {1096, 4380}, {1460, 4380}});
    expect_windows({policy}, {{2190, 4380}, {2191, 4382}, {65'535, 131'070}});
  }
}

// RFC 5681 §3.1.
TEST(InitialWindows, Rfc5681IsWholeSegments) {
  expect_windows({Policy::rfc5681},
                 {{536, 2144}, {1095, 4380}, {1096, 3288}, {1448, 4344}, {2190, 6570}, {2191, 4382}});
}

// RFC 6928 §2.
TEST(InitialWindows, Rfc6928IsTenSegmentsThen14600BytesThenTwoSegments) {
  expect_windows({Policy::rfc6928},
                 {{536, 5360}, {1448, 14'480}, {1460, 14'600}, {1461, 14'600}, {7300, 14'600}, {8960, 17'920}});
}

TEST(InitialWindows, AFixedCountStopsAtTheLargestWindow) {
  expect_windows({Policy::fixed, 1}, {{1460, 1460}});
  expect_windows({Policy::fixed, 32}, {{1460, 46'720}});
  expect_windows({Policy::fixed, 65'535}, {{65'535, 1U << 30U}});
}

// RFC 2414 §1, RFC 3390 §1, RFC 5681 §3.1.
TEST(AfterHandshake, OneRetransmissionLeavesOneSegment) {
  for (const Policy policy : {Policy::rfc2414, Policy::rfc3390, Policy::rfc5681}) {
    EXPECT_EQ(window_after_handshake({policy}, Bytes{1000}, 0), Bytes{4000});
    EXPECT_EQ(window_after_handshake({policy}, Bytes{1000}, 1), Bytes{1000});
  }
}

// RFC 6928 §2.
TEST(AfterHandshake, LargerWindowsForgiveTheFirst) {
  for (const InitialWindow choice : {InitialWindow{Policy::rfc6928}, InitialWindow{Policy::fixed, 10}}) {
    EXPECT_EQ(window_after_handshake(choice, Bytes{1000}, 1), Bytes{10'000});
    EXPECT_EQ(window_after_handshake(choice, Bytes{1000}, 2), Bytes{1000});
  }
}

// RFC 6928 §2.
TEST(RestartWindow, FallsBackToRfc3390AfterLossInABurstOfOver4Kb) {
  EXPECT_FALSE(lost_burst_lowers_restart(Bytes{4096}));
  EXPECT_TRUE(lost_burst_lowers_restart(Bytes{4097}));
  EXPECT_EQ(restart_window({Policy::rfc6928}, Bytes{1460}, false), Bytes{14'600});
  EXPECT_EQ(restart_window({Policy::rfc6928}, Bytes{1460}, true), Bytes{4380});
}

TEST(RestartWindow, FallingBackNeverRaisesIt) {
  EXPECT_EQ(restart_window({Policy::fixed, 2}, Bytes{1460}, true), Bytes{2920});
  EXPECT_EQ(restart_window({Policy::rfc5681}, Bytes{1200}, true), Bytes{3600});
}

}  // namespace
}  // namespace headway::cc
