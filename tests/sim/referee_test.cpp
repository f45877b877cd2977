// The referee must object to a sender that breaks a rule, or the stress test proves nothing.
#include "bench/sim/referee.hpp"

#include <gmock/gmock.h>

namespace headway::sim {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using wire::TcpFlags;

// Plays a Reno sender that claims a boundless cwnd. Places are in segments of 1000 bytes.
class RogueSender : public testing::Test {
 protected:
  void connect(bool sack) {
    judge.on_arrival({.header = {.flags = TcpFlags::syn, .mss = 1000, .sack_permitted = sack}}, now);
    EXPECT_EQ(judge.on_sent({.header = {.seq = wire::Seq{~0U}, .flags = TcpFlags::syn, .sack_permitted = sack}}, true,
                            cc::max_window, now),
              "");
    ack(0);
  }

  // Returns the first objection.
  std::string send(Offset first, Offset end, bool carried = true) {
    std::string objection;
    for (Offset i = first; i < end && objection.empty(); ++i) {
      objection = judge.on_sent({.size = Bytes{1000}, .offset = 1000 * i}, carried, cc::max_window, now += 1us);
    }
    return objection;
  }

  void ack_bytes(std::uint32_t bytes, std::uint16_t window = 60'000) {
    judge.on_arrival({.header = {.ack = wire::Seq{bytes}, .flags = TcpFlags::ack, .window = window}}, now);
  }
  void ack(std::uint32_t segments) { ack_bytes(1000 * segments); }

  Fetch fetch{.responses = {1'000'000}};
  tcp::PortSettings port = port_with({});
  Judge judge{fetch, port};
  Instant now;
};

TEST_F(RogueSender, ExceedsTheInitialWindow) {
  connect(false);
  EXPECT_EQ(send(0, 10), "");
  EXPECT_THAT(send(10, 11), HasSubstr("11000 bytes are outstanding"));
}

TEST_F(RogueSender, SendsASecondTailLossProbe) {
  connect(true);
  EXPECT_EQ(send(0, 11), "");
  EXPECT_THAT(send(11, 12), HasSubstr("12000 bytes are in the network"));
}

TEST_F(RogueSender, GrowsByASegmentForEachDividedAck) {
  connect(false);
  send(0, 10);
  for (std::uint32_t bytes = 100; bytes <= 1000; bytes += 100) ack_bytes(bytes);
  EXPECT_EQ(send(10, 12), "");
  EXPECT_NE(send(12, 13), "");
}

TEST_F(RogueSender, InflatesForEveryForgedDuplicate) {
  connect(false);
  send(0, 10);
  for (int i = 0; i < 100; ++i) ack(0);
  EXPECT_EQ(send(0, 1), "");
  EXPECT_EQ(send(10, 15), "");
  EXPECT_NE(send(15, 30), "");
}

TEST_F(RogueSender, BelievesAnAckOfUnsentData) {
  connect(false);
  send(0, 10);
  ack(11);
  EXPECT_NE(send(10, 11), "");
}

TEST_F(RogueSender, KeepsItsWindowAfterALoss) {
  connect(false);
  send(0, 1, false);
  send(1, 10);
  for (int i = 0; i < 9; ++i) ack(0);
  send(0, 1);
  send(10, 11);
  ack(11);
  EXPECT_EQ(send(11, 16), "");
  EXPECT_NE(send(16, 21), "");
}

TEST_F(RogueSender, SendsTwoSegmentsAfterATimeout) {
  connect(true);
  send(0, 10, false);
  EXPECT_EQ(judge.on_timeout(now += 1s), "");
  EXPECT_EQ(send(0, 1), "");
  EXPECT_THAT(send(1, 2), HasSubstr("follows a timeout"));
}

TEST_F(RogueSender, TimesOutEarly) {
  connect(true);
  send(0, 1);
  EXPECT_THAT(judge.on_timeout(now += 199ms), HasSubstr("ran for only"));
}

TEST_F(RogueSender, PassesTheReceiversWindow) {
  port.defaults.initial_window = {cc::InitialWindow::Policy::fixed, 100};
  connect(true);
  EXPECT_EQ(send(0, 60), "");
  EXPECT_THAT(send(60, 61), HasSubstr("past the window"));
}

TEST_F(RogueSender, SitsIdleWithDataWaiting) {
  connect(true);
  judge.on_arrival({.header = {.seq = wire::Seq{1}, .flags = TcpFlags::ack}, .size = request_size}, now);
  now += 2s;
  EXPECT_THAT(send(0, 1), HasSubstr("sat idle"));
}

}  // namespace
}  // namespace headway::sim
