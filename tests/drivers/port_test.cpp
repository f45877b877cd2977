#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <numeric>

#include "tests/drivers/test_port.hpp"

namespace headway::drivers::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

class Ports : public ::testing::Test {
 protected:
  void TearDown() override { EXPECT_EQ(first_.in_use() + second_.in_use(), 0); }

  PacketPool first_{test_eal(), {.packets = 256, .data_room = data_room_for(1500)}};
  PacketPool second_{test_eal(), {.packets = 256, .data_room = data_room_for(1500)}};
  std::array<PacketPool*, 2> pools_{&first_, &second_};
};

TEST_F(Ports, HaveAsManyQueuesAsBothSidesAllow) {
  EXPECT_EQ(TestPort(pools_, {.queues = 1}).port().queues(), 1);
  TestPort wide{pools_, {.queues = 4}};
  EXPECT_EQ(wide.port().queues(), 2);
  EXPECT_FALSE(wide.port().rss());
  EXPECT_TRUE(wide.port().link().up);
}

TEST_F(Ports, ReceiveAChainedFrameOnItsOwnQueue) {
  TestPort device{pools_, {.queues = 2}};
  std::vector<std::uint8_t> frame(250);
  std::iota(frame.begin(), frame.end(), 0);
  ASSERT_TRUE(device.inject(frame, 1, 100));

  std::array<Packet, 32> burst;
  EXPECT_EQ(device.port().rx(0).receive(burst), 0);
  ASSERT_EQ(device.port().rx(1).receive(burst), 1);
  EXPECT_EQ(burst[0].segment_count(), 3);
  EXPECT_EQ(bytes_of(burst[0]), frame);
  EXPECT_EQ(second_.in_use(), 3);
  EXPECT_EQ(device.port().counters().rx_packets, 1);
}

TEST_F(Ports, LeaveWhatTheyCannotSendWithTheCaller) {
  TestPort device{pools_, {.tx_capacity = 3}};
  std::array<Packet, 5> burst;
  ASSERT_TRUE(first_.allocate(burst));

  EXPECT_EQ(device.port().tx(0).send(burst), 3);
  EXPECT_TRUE(all_empty(std::span{burst}.first(3)));
  EXPECT_TRUE(burst[3] && burst[4]);
  EXPECT_EQ(device.take_sent().size(), 3);
  EXPECT_EQ(device.port().tx(0).send(std::span{burst}.last(2)), 2);
}

TEST_F(Ports, KeepAnAttachmentUntilTransmissionCompletes) {
  TestPort device{pools_};
  const std::array<std::uint8_t, 3> body{1, 2, 3};
  bool released = false;
  const auto release = [](void* /*data*/, void* flag) { *static_cast<bool*>(flag) = true; };
  Packet packet = first_.allocate();
  packet.attach(second_.allocate(), {.bytes = body, .release = release, .opaque = &released});

  ASSERT_EQ(device.port().tx(0).send({&packet, 1}), 1);
  std::vector<Packet> in_flight = device.take_sent();
  EXPECT_FALSE(released);
  in_flight.clear();
  EXPECT_TRUE(released);
}

TEST_F(Ports, OpenAVirtualDeviceAgainAfterClosingIt) {
  for (int round = 0; round < 2; ++round) {
    const Port port{{.device = "net_null0,size=100"}, pools_};
    std::array<Packet, 32> burst;
    ASSERT_EQ(port.rx(0).receive(burst), 32);
    EXPECT_EQ(burst[0].size(), 100);
  }
}

TEST_F(Ports, RefuseAnUnknownDevice) {
  EXPECT_THAT([&] { Port({.device = "eth0"}, pools_); }, ThrowsMessage<Error>(HasSubstr("cannot open \"eth0\"")));
}

TEST_F(Ports, RefuseAnMtuThatTheBuffersCannotHold) {
  EXPECT_THAT([&] { TestPort(pools_, {.mtu = 9000}); }, ThrowsMessage<Error>(HasSubstr("MTU of 9000")));
}

}  // namespace
}  // namespace headway::drivers::testing
