#include <gtest/gtest.h>

#include "engine/base/slice.hpp"

namespace headway {
namespace {

TEST(Pins, AreHeldUntilTheLastReleaseBeyondSixteenBits) {
  Pin pin;
  EXPECT_FALSE(pin.held());
  for (int i = 0; i < 70'000; ++i) pin.hold();
  for (int i = 0; i < 70'000; ++i) {
    ASSERT_TRUE(pin.held());
    pin.release();
  }
  EXPECT_FALSE(pin.held());
}

struct OwnBuffer : Pin {
  OwnBuffer() : Pin([](Pin& pin) { static_cast<OwnBuffer&>(pin).releases += pin.held() ? 100 : 1; }) {}
  int releases = 0;
};

TEST(Pins, TellTheirOwnerEachTimeThatTheyBecomeFree) {
  OwnBuffer buffer;
  buffer.hold();
  buffer.hold();
  buffer.release();
  EXPECT_EQ(buffer.releases, 0);
  buffer.release();
  EXPECT_EQ(buffer.releases, 1);
  buffer.hold();
  buffer.release();
  EXPECT_EQ(buffer.releases, 2);
}

}  // namespace
}  // namespace headway
