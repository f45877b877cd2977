#include "headway/cc/window_use.hpp"

#include <gtest/gtest.h>

// RFC 7661 §4.4.
namespace headway::cc {
namespace {

TEST(UseOfWindow, HalfIsEnough) {
  WindowUse use;
  EXPECT_FALSE(use.may_grow(Bytes{10'000}));
  use.on_sent(Bytes{5000}, false);
  EXPECT_TRUE(use.may_grow(Bytes{10'000}));
  EXPECT_FALSE(use.may_grow(Bytes{10'001}));
}

TEST(UseOfWindow, AFlightThatCwndLimitedCountsUntilItsLastAck) {
  WindowUse use;
  use.on_sent(Bytes{10'000}, true);
  use.on_acknowledged(Bytes{9000});
  use.on_sent(Bytes{1100}, false);
  EXPECT_TRUE(use.may_grow(Bytes{30'000}));
  use.on_acknowledged(Bytes{1100});
  EXPECT_TRUE(use.may_grow(Bytes{30'000}));
  use.on_sent(Bytes{100}, false);
  EXPECT_FALSE(use.may_grow(Bytes{30'000}));
}

TEST(UseOfWindow, TheFullestFlightOfARoundTripIsRemembered) {
  WindowUse use;
  use.on_sent(Bytes{2000}, false);
  use.on_sent(Bytes{6000}, false);
  use.on_acknowledged(Bytes{5000});
  use.on_sent(Bytes{2000}, false);
  EXPECT_TRUE(use.may_grow(Bytes{12'000}));
  use.on_acknowledged(Bytes{1000});
  use.on_sent(Bytes{2000}, false);
  EXPECT_FALSE(use.may_grow(Bytes{12'000}));
}

}  // namespace
}  // namespace headway::cc
