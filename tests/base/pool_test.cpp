#include "engine/base/pool.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <random>
#include <system_error>
#include <vector>

namespace headway {
namespace {

struct alignas(64) Numbered {
  std::uint64_t number = 7;
};

TEST(Pools, RunDryAndRecover) {
  Pool<Numbered> pool{2};
  Numbered* first = pool.create();
  ASSERT_NE(first, nullptr);
  ASSERT_NE(pool.create(), nullptr);
  EXPECT_EQ(pool.create(), nullptr);
  EXPECT_EQ(pool.use().used, 2);
  EXPECT_EQ(pool.use().capacity, 2);

  pool.destroy(first);
  EXPECT_EQ(pool.available(), 1);
  ASSERT_EQ(pool.create(), first);
  EXPECT_EQ(first->number, 7);
}

TEST(Pools, MayHaveNoRoomAtAll) {
  EXPECT_EQ(Pool<Numbered>{0}.create(), nullptr);
}

TEST(Pools, ReuseTheSlotFreedLast) {
  Pool<Numbered> pool{8};
  Numbered* first = pool.create();
  Numbered* second = pool.create();
  pool.destroy(first);
  pool.destroy(second);
  EXPECT_EQ(pool.create(), second);
  EXPECT_EQ(pool.create(), first);
}

TEST(Pools, RunDestructors) {
  const auto shared = std::make_shared<int>();
  Pool<std::shared_ptr<int>> pool{1};
  auto* copy = pool.create(shared);
  EXPECT_EQ(shared.use_count(), 2);
  pool.destroy(copy);
  EXPECT_EQ(shared.use_count(), 1);
}

TEST(Pools, KeepObjectsApartAlignedAndIndexedThroughChurn) {
  Pool<Numbered> pool{32};
  std::vector<std::pair<Numbered*, std::uint64_t>> alive;
  std::mt19937 random{1};
  for (std::uint64_t step = 0; step < 5000; ++step) {
    if (alive.size() < 32 && (alive.empty() || random() % 2 == 0)) {
      alive.emplace_back(pool.create(step), step);
    } else {
      std::swap(alive[random() % alive.size()], alive.back());
      pool.destroy(alive.back().first);
      alive.pop_back();
    }
    ASSERT_EQ(pool.use().used, alive.size());
    for (const auto& [object, number] : alive) {
      ASSERT_EQ(reinterpret_cast<std::uintptr_t>(object) % 64, 0);
      ASSERT_LT(pool.index_of(object), 32);
      ASSERT_EQ(pool[pool.index_of(object)].number, number);
    }
  }
}

TEST(ZeroedArrays, StartAsZerosOrThrow) {
  const ZeroedArray<std::uint64_t> array{10'000};
  EXPECT_EQ(std::count(array.data(), array.data() + array.size(), 0), 10'000);
  EXPECT_THROW(Pages{std::size_t{1} << 62U}, std::system_error);
}

}  // namespace
}  // namespace headway
