// What becomes of handshakes in a drain.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

// With room for no half-open connection, every SYN would get a cookie.
class DrainedListener : public Script, public testing::WithParamInterface<std::uint32_t> {
 protected:
  DrainedListener() { limits.half_open = GetParam(); }
};

TEST_P(DrainedListener, ASynIsRefused) {
  EXPECT_EQ(stack().wind_down(now()), 0U);
  introduce({});
  receive_syn();
  expect_reset();
  EXPECT_EQ(count(Drop::draining), 1U);
  EXPECT_EQ(stack().wind_down(now()), 0U);
}

TEST_P(DrainedListener, AHandshakeUnderWayMayFinish) {
  introduce({});
  receive_syn();
  expect_syn_ack();
  EXPECT_EQ(stack().wind_down(now()), 1U);
  receive({});
  EXPECT_EQ(state(), "ESTABLISHED");
  skip(2s);
  EXPECT_EQ(stack().wind_down(now()), 1U);
}

TEST_P(DrainedListener, AHandshakeThatNeverEndsIsWaitedForASecond) {
  introduce({});
  receive_syn();
  expect_syn_ack();
  stack().wind_down(now());
  skip(999ms);
  EXPECT_EQ(stack().wind_down(now()), 1U);
  skip(1ms);
  EXPECT_EQ(stack().wind_down(now()), 0U);
}

INSTANTIATE_TEST_SUITE_P(By, DrainedListener, testing::Values(8U, 0U),
                         [](const auto& each) { return each.param == 0 ? "Cookie" : "Table"; });

}  // namespace
}  // namespace headway::tcp::test
