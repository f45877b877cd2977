#include "engine/worker/idler.hpp"

#include <gtest/gtest.h>

namespace headway::worker {
namespace {

using namespace std::chrono_literals;

class IdleSleep : public ::testing::Test {
 protected:
  void SetUp() override { EXPECT_EQ(idler.after_turn(true, start, never), 0ms); }

  Instant start{1h};
  Idler idler{5ms};
};

TEST_F(IdleSleep, BeginsAMillisecondAfterTheLastPacket) {
  EXPECT_EQ(idler.after_turn(false, start + 999us, never), 0ms);
  EXPECT_EQ(idler.after_turn(false, start + 1ms, never), 5ms);
  EXPECT_EQ(idler.after_turn(false, start + 6ms, never), 5ms);
  EXPECT_EQ(idler.after_turn(true, start + 11ms, never), 0ms);
  EXPECT_EQ(idler.after_turn(false, start + 11'500us, never), 0ms);
}

TEST_F(IdleSleep, EndsAheadOfTheNextTimer) {
  const Instant now = start + 1s;
  EXPECT_EQ(idler.after_turn(false, now, now + 1s), 5ms);
  EXPECT_EQ(idler.after_turn(false, now, now + 3ms), 2800us);
  EXPECT_EQ(idler.after_turn(false, now, now + 200us), 0ms);
  EXPECT_EQ(idler.after_turn(false, now, Instant{}), 0ms);
}

}  // namespace
}  // namespace headway::worker
