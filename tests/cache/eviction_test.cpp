#include <gtest/gtest.h>

#include "tests/cache/trace.hpp"

namespace headway::cache {
namespace {

class Eviction : public testing::Test {
 protected:
  static constexpr std::size_t capacity = 64 * chunk_size;

  // Asks once for each of `count` items, and returns the hits.
  std::size_t request(std::uint64_t first, std::size_t count, std::size_t size) {
    std::size_t hits = 0;
    for (std::uint64_t name = first; name < first + count; ++name) hits += store_.request({name, size}) ? 1 : 0;
    return hits;
  }
  void scan(std::size_t bytes, std::size_t size) {
    request(next_scanned_, bytes / size, size);
    next_scanned_ += bytes / size;
  }

  test::StoreClient store_{capacity};
  std::uint64_t next_scanned_ = 1'000'000;
};

TEST_F(Eviction, AScanOfAnySizeLeavesWhatWasAskedForTwice) {
  constexpr std::size_t popular = capacity / 2 / 4096;
  request(0, popular, 4096);
  request(0, popular, 4096);
  for (const std::size_t size : {std::size_t{4096}, chunk_size, std::size_t{1024}}) {
    scan(3 * capacity, size);
    EXPECT_EQ(request(0, popular, 4096), popular) << size;
  }
}

// About one in twenty is forgotten, when another key takes its slot.
TEST_F(Eviction, KeysThatComeBackSoonAreKept) {
  request(0, 100, 4096);
  scan(capacity + capacity / 8, 4096);
  ASSERT_EQ(request(0, 100, 4096), 0U);
  scan(3 * capacity, 4096);
  EXPECT_GT(request(0, 100, 4096), 70U);
}

TEST_F(Eviction, WhatWasPopularGivesWayToWhatIs) {
  constexpr std::size_t popular = capacity * 3 / 4 / 4096;
  for (int round = 0; round < 5; ++round) request(0, popular, 4096);
  for (int round = 0; round < 5; ++round) request(popular, popular, 4096);
  EXPECT_GT(request(popular, popular, 4096), popular * 9 / 10);
}

TEST(EvictionTrace, HitsMoreOftenThanLru) {
  const test::HitRatios ratios = test::play_zipf_with_scans(128 * chunk_size, 3);
  EXPECT_GT(ratios.store, ratios.lru);
}

}  // namespace
}  // namespace headway::cache
