// The layer's parts by themselves.
#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "engine/tls/handshake_budget.hpp"
#include "engine/tls/session.hpp"

namespace headway::tls::test {
namespace {

using namespace std::chrono_literals;
using Claim = BufferPool::Claim;

class Buffers : public testing::Test {
 protected:
  static constexpr std::size_t size = 5 << 20;

  std::vector<Buffer*> take_all(std::size_t each, Claim claim) {
    std::vector<Buffer*> all;
    while (Buffer* buffer = pool.take(each, claim)) all.push_back(buffer);
    return all;
  }

  Pages pages{size};
  std::uint8_t* start = static_cast<std::uint8_t*>(pages.data());
  BufferPool pool{{start, size}};
};

TEST_F(Buffers, NoneOverlapsAnotherOrCrossesABlock) {
  std::minstd_rand random;
  std::vector<std::pair<std::size_t, std::size_t>> spans;
  for (;;) {
    const std::size_t length = random() % (BufferPool::largest >> random() % 9) + 1;
    Buffer* buffer = pool.take(length, Claim::urgent);
    if (buffer == nullptr) break;
    const auto offset = static_cast<std::size_t>(buffer->first(length).data() - start);
    if (random() % 3 == 0) {
      buffer->release();
    } else {
      spans.emplace_back(offset - Buffer::headroom, offset + length);
    }
  }
  std::ranges::sort(spans);
  EXPECT_LE(spans.back().second, size);
  for (std::size_t i = 0; i + 1 < spans.size(); ++i) {
    ASSERT_LE(spans[i].second, spans[i + 1].first);
    ASSERT_EQ(spans[i].first >> 21U, (spans[i].second - 1) >> 21U);
  }
}

TEST_F(Buffers, MemoryGoesFromOneSizeToAnother) {
  const std::size_t slabs = pool.free_slabs();
  for (Buffer* buffer : take_all(100, Claim::urgent)) buffer->release();
  EXPECT_EQ(take_all(BufferPool::largest, Claim::ordinary).size(), slabs - slabs / 16);
  EXPECT_EQ(take_all(BufferPool::largest, Claim::urgent).size(), slabs / 16);
}

TEST_F(Buffers, TheLastOneFreedIsUsedNextButNotWhileADeviceHoldsIt) {
  Buffer* first = pool.take(16'384, Claim::ordinary);
  first->hold();
  first->release();
  Buffer* second = pool.take(16'384, Claim::ordinary);
  EXPECT_NE(second, first);
  second->release();
  first->release();
  EXPECT_EQ(pool.take(16'384, Claim::ordinary), first);
}

// The share of a second that goes to steps, on a worker that always has some to run.
double share_of_handshakes(Duration step, Duration packets_in_a_turn) {
  HandshakeBudget budget;
  Duration steps{};
  Duration all{};
  while (all < 1s) {
    budget.on_turn(packets_in_a_turn);
    all += std::max<Duration>(packets_in_a_turn, 100ns);
    for (; budget.allows_step(); steps += step, all += step) budget.on_step(step);
  }
  return std::chrono::duration<double>{steps} / all;
}

TEST(Budget, HandshakesGetAQuarterOfABusyWorker) {
  for (const Duration step : {5us, 100us, 1000us}) {
    for (const Duration turn : {2us, 300us}) EXPECT_NEAR(share_of_handshakes(step, turn), 0.25, 0.01);
  }
}

TEST(Budget, AndAllOfAnIdleOne) {
  EXPECT_GT(share_of_handshakes(100us, 0us), 0.99);
}

TEST(Budget, ALongSpellWithoutHandshakesBuysNoLongSpellOfThem) {
  HandshakeBudget budget;
  budget.on_turn(10s);
  budget.on_step(1ms);
  EXPECT_FALSE(budget.allows_step());
}

TEST(IdleSession, FitsTwoAndAHalfKibibytes) {
  EXPECT_LE(sizeof(tls::Session), 2560U);
}

}  // namespace
}  // namespace headway::tls::test
