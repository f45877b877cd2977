#include "headway/cc/delivery_rate.hpp"

#include <gtest/gtest.h>

#include "tests/cc/printers.hpp"

namespace headway::cc {
namespace {

using namespace std::chrono_literals;

class Sampling : public testing::Test {
 protected:
  struct Sent {
    SendRecord record;
    Instant at;
  };

  Sent send(Duration at, std::uint32_t size = 1000) {
    const Sent sent{sampler.on_send(Bytes{size}, inflight, Instant{at}), Instant{at}};
    inflight += Bytes{size};
    return sent;
  }
  void deliver(const Sent& sent, Duration at, std::uint32_t size = 1000) {
    sampler.on_delivered(sent.record, sent.at, Bytes{size}, Instant{at});
    inflight -= Bytes{size};
  }
  RateSample ack(const Sent& sent, Duration at, std::uint32_t size = 1000) {
    deliver(sent, at, size);
    return sampler.take_sample(Instant{at} - sent.at);
  }

  DeliverySampler sampler;
  Bytes inflight;
};

TEST_F(Sampling, ARunIsSampledAtEachAckOfAPart) {
  const Sent run = send(1s, 10'000);
  EXPECT_EQ(ack(run, 1010ms, 2000).delivery_rate, Rate::of(Bytes{2000}, 10ms));
  const RateSample rs = ack(run, 1016ms, 8000);
  EXPECT_EQ(rs.delivery_rate, Rate::of(Bytes{10'000}, 16ms));
  EXPECT_EQ(rs.newly_acked, Bytes{8000});
  EXPECT_EQ(rs.tx_in_flight, Bytes{10'000});
  EXPECT_EQ(run.record.without_last(Bytes{8000}).tx_in_flight(), Bytes{2000});
}

TEST_F(Sampling, TheIntervalStartsAtTheAckBeforeTheTransmission) {
  const Sent first = send(0ms);
  const Sent second = send(1ms);
  ack(first, 10ms);
  const Sent third = send(14ms);
  ack(second, 15ms);
  EXPECT_EQ(ack(third, 26ms).delivery_rate, Rate::of(Bytes{2000}, 16ms));
}

TEST_F(Sampling, CompressedAcksAreHeldToTheSendRate) {
  const Sent first = send(0ms);
  const Sent second = send(1ms);
  ack(first, 15ms);
  const Sent third = send(16ms);
  deliver(second, 26ms);
  EXPECT_EQ(ack(third, 26ms).delivery_rate, Rate::of(Bytes{2000}, 16ms));
}

TEST_F(Sampling, TheLastSentRunDecidesInWhateverOrderTheyAreReported) {
  const Sent first = send(0ms);
  const Sent second = send(1ms);
  const Sent third = send(1ms);
  deliver(third, 10ms);
  deliver(second, 10ms);
  EXPECT_EQ(ack(first, 10ms).tx_in_flight, Bytes{3000});
}

TEST_F(Sampling, AnIntervalUnderTheLeastRoundTripGivesNoRate) {
  ack(send(0ms), 10ms);
  deliver(send(20ms), 21ms);  // a needless retransmission
  const RateSample rs = sampler.take_sample(std::nullopt);
  EXPECT_EQ(rs.delivery_rate, Rate{});
  EXPECT_EQ(rs.delivered, Bytes{1000});
}

TEST_F(Sampling, TheMarkLastsUntilTheBubbleHasLeft) {
  const Sent before = send(0ms);
  sampler.mark_app_limited(inflight);
  const Sent first = send(1ms);
  EXPECT_FALSE(ack(before, 10ms).app_limited);
  const Sent second = send(10ms);
  EXPECT_TRUE(ack(first, 11ms).app_limited);
  const Sent after = send(11ms);
  EXPECT_TRUE(ack(second, 20ms).app_limited);
  EXPECT_FALSE(ack(after, 21ms).app_limited);
}

TEST_F(Sampling, DuplicateAcksAreNotCountedTwice) {
  const Sent run = send(0ms, 4000);
  for (int i = 0; i < 3; ++i) sampler.on_duplicate_ack(Bytes{1000}, Instant{10ms});
  EXPECT_EQ(sampler.take_sample(std::nullopt).newly_acked, Bytes{3000});
  EXPECT_EQ(ack(run, 20ms, 4000).newly_acked, Bytes{1000});
  EXPECT_EQ(sampler.delivered(), 4000);
}

TEST_F(Sampling, EachPartialAckDeliversTheSegmentThatWasResent) {
  const Sent run = send(0ms, 10'000);
  for (int i = 0; i < 5; ++i) sampler.on_duplicate_ack(Bytes{1000}, Instant{10ms});
  EXPECT_EQ(sampler.take_sample(std::nullopt).newly_acked, Bytes{5000});
  for (int i = 2; i < 7; ++i) EXPECT_EQ(ack(run, i * 10ms, 2000).newly_acked, Bytes{1000});
}

TEST_F(Sampling, CountsPastFourGibibytes) {
  constexpr std::uint32_t size = 1'000'000'000;
  for (std::uint32_t i = 0; i < 10; ++i) {
    const Sent run = send(i * 20ms, size);
    sampler.on_lost(Bytes{size / 2});
    const RateSample rs = ack(run, (i + 1) * 20ms, size);
    EXPECT_EQ(rs.delivery_rate.bits_per_second(), 400'000'000'000);
    EXPECT_EQ(rs.prior_delivered, std::uint64_t{i} * size);
    EXPECT_EQ(rs.lost, Bytes{size / 2});
  }
}

}  // namespace
}  // namespace headway::cc
