#include "engine/cache/store.hpp"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <deque>
#include <random>
#include <thread>

#include "tests/origin/folder.hpp"

namespace headway::cache {
namespace {

class StoreTest : public testing::Test {
 protected:
  static constexpr std::size_t chunks = 16;

  StoreTest() {
    store_.observe_frees([this](const Entry&) { ++freed_; });
  }

  static Key numbered(std::uint64_t index) { return {.index = index}; }
  static bool filled_with(const Entry& entry, std::uint8_t value) {
    return std::ranges::all_of(entry.bytes(), [&](std::uint8_t byte) { return byte == value; });
  }

  const Entry* try_put(const Key& key, std::size_t size, std::uint8_t value = 0) {
    const auto draft = store_.draft(key, size);
    if (!draft) return nullptr;
    std::ranges::fill(draft->bytes, value);
    store_.publish(*draft);
    return draft->entry;
  }

  // Null only if eviction cannot help.
  const Entry* put(const Key& key, std::size_t size, std::uint8_t value = 0) {
    for (int attempt = 0; attempt < 10; ++attempt) {
      if (const Entry* entry = try_put(key, size, value)) return entry;
      pass_grace_period();
    }
    return nullptr;
  }

  void collect() { store_.collect(); }

  void pass_grace_period() {
    collect();
    for (Reader* reader : {&first_, &first_, &second_, &second_}) reader->quiesce();
    collect();
  }

  test::Arena arena_{chunks * chunk_size};
  Store store_{arena_.bytes(), 2};
  Reader& first_ = store_.reader(0);
  Reader& second_ = store_.reader(1);
  std::size_t freed_ = 0;
};

TEST_F(StoreTest, EveryPartOfTheKeyCounts) {
  const Entry* entry = put({.space = 1, .index = 2, .name = "/a"}, 10, 7);
  EXPECT_EQ(second_.find({.space = 1, .index = 2, .name = "/a"}), entry);
  EXPECT_TRUE(entry->bytes().size() == 10 && filled_with(*entry, 7));
  EXPECT_EQ(first_.find({.space = 2, .index = 2, .name = "/a"}), nullptr);
  EXPECT_EQ(first_.find({.space = 1, .index = 1, .name = "/a"}), nullptr);
  EXPECT_EQ(first_.find({.space = 1, .index = 2, .name = "/b"}), nullptr);
}

// There are more of them than the index has buckets.
TEST_F(StoreTest, EntriesThatShareABucketComeAndGoOneByOne) {
  std::vector<const Entry*> entries(chunks * chunk_size / BuddyAllocator::min_block * 2 / 3);
  for (std::size_t i = 0; i < entries.size(); ++i) entries[i] = try_put(numbered(i), 1);
  for (std::size_t i = 0; i + 1 < entries.size(); i += 3) {
    store_.erase(*std::exchange(entries[i], nullptr));
    entries[i + 1] = try_put(numbered(i + 1), 1);
    ASSERT_NE(entries[i + 1], nullptr);
  }
  for (std::size_t i = 0; i < entries.size(); ++i) ASSERT_EQ(first_.find(numbered(i)), entries[i]) << i;
}

TEST_F(StoreTest, ADraftIsInvisibleAndGivesItsMemoryBack) {
  const auto draft = store_.draft(numbered(1), 100);
  EXPECT_EQ(first_.find(numbered(1)), nullptr);
  store_.discard(*draft);
  EXPECT_EQ(store_.use().bytes.used + store_.use().entries.used, 0U);
}

TEST_F(StoreTest, AReplacedEntryWaitsForTheSlowestWorker) {
  put(numbered(1), 100, 1);
  const Entry* old = second_.find(numbered(1));
  put(numbered(1), 100, 2);
  EXPECT_TRUE(filled_with(*first_.find(numbered(1)), 2));
  for (int i = 0; i < 5; ++i) {
    first_.quiesce();
    collect();
  }
  EXPECT_EQ(freed_, 0U);
  EXPECT_TRUE(filled_with(*old, 1));

  pass_grace_period();
  EXPECT_EQ(freed_, 1U);
}

TEST_F(StoreTest, AnErasedEntryWaitsForEveryPin) {
  const Entry& entry = *put(numbered(1), 100);
  store_.erase(entry);
  store_.erase(entry);
  first_.pin(entry).hold();  // by workers that found it just before
  second_.pin(entry).hold();
  pass_grace_period();
  first_.pin(entry).release();
  pass_grace_period();
  EXPECT_EQ(freed_, 0U);

  second_.pin(entry).release();
  collect();
  EXPECT_EQ(freed_, 1U);
}

TEST_F(StoreTest, AWritersHoldIsAsGoodAsAPin) {
  Hold hold = store_.hold(put(numbered(0), chunk_size, 7));
  for (std::uint64_t i = 1; i < 3 * chunks; ++i) put(numbered(i), chunk_size)->count_use();
  EXPECT_EQ(first_.find(numbered(0)), &*hold);

  store_.erase(*hold);
  pass_grace_period();
  EXPECT_TRUE(filled_with(*hold, 7));
  const std::size_t freed = freed_;
  hold = {};
  collect();
  EXPECT_EQ(freed_, freed + 1);
}

class FamilyTest : public StoreTest {
 protected:
  const Entry& put_family(std::uint64_t id, std::uint64_t size) {
    const Entry& head = *put({.space = id, .name = "head"}, 100);
    first_.pin(head).hold();
    store_.families().add_head(FamilyId{id}, head, size);
    for (std::uint64_t i = 0; i < size; ++i) {
      EXPECT_FALSE(head.whole());
      store_.families().add_member(FamilyId{id}, *put({.space = id, .index = i}, chunk_size));
    }
    return head;
  }

  void flood() {
    for (std::uint64_t i = 0; i < 10 * chunks; ++i) put(numbered(++flooded_), chunk_size);
  }

  std::uint64_t flooded_ = 0;
};

TEST_F(FamilyTest, MembersGoWhenTheLastHeadIsFreed) {
  const Entry& old = put_family(1, 3);
  const Entry& renewed = *put({.space = 1, .name = "head"}, 100);
  store_.families().add_head(FamilyId{1}, renewed, 3);
  EXPECT_TRUE(renewed.whole());
  store_.erase(renewed);
  pass_grace_period();
  EXPECT_TRUE(old.whole());

  first_.pin(old).release();
  pass_grace_period();
  pass_grace_period();
  EXPECT_EQ(store_.use().entries.used + store_.families().size(), 0U);
}

TEST_F(FamilyTest, ThoseInUseAreKeptWithinHalfOfTheStore) {
  const Entry& kept = put_family(1, 5);
  const Entry& one_too_many = put_family(2, 5);
  flood();
  EXPECT_TRUE(kept.whole());
  EXPECT_FALSE(one_too_many.whole());
  EXPECT_LE(store_.families().reserved().used, chunks / 2);

  first_.pin(kept).release();
  flood();
  EXPECT_EQ(store_.families().members(FamilyId{1}), 0U);
}

TEST_F(StoreTest, ANewEntryOutlastsAWholeLoopOfEveryWorker) {
  std::uint64_t index = 0;
  while (try_put(numbered(index), chunk_size) != nullptr) ++index;
  for (int i = 0; i < 5; ++i) {
    first_.quiesce();
    collect();
    EXPECT_FALSE(store_.make_room(chunk_size));
  }
  EXPECT_EQ(store_.use().evictions, 0U);
  EXPECT_NE(put(numbered(index), chunk_size), nullptr);
}

TEST_F(StoreTest, AnEntryInUseOutlivesThoseThatAreNot) {
  for (std::uint64_t i = 1; i < 2 * chunks; ++i) put(numbered(i), chunk_size);
  put(numbered(0), chunk_size)->set_uses(2);
  for (std::uint64_t i = 100; i < 200; ++i) {
    while (try_put(numbered(i), chunk_size) == nullptr) {
      ASSERT_NE(first_.find(numbered(0)), nullptr) << i;
      first_.find(numbered(0))->count_use();
      pass_grace_period();
    }
  }
  EXPECT_EQ(first_.find(numbered(100)), nullptr);
}

TEST_F(StoreTest, PinnedChunksLeaveRoomForSmallEntries) {
  std::uint64_t index = 0;
  while (const Entry* entry = put(numbered(index++), chunk_size)) first_.pin(*entry).hold();
  EXPECT_EQ(store_.use().entries.used, chunks - 1);
  for (int i = 0; i < 500; ++i) ASSERT_NE(put(numbered(index++), 1000), nullptr);
}

TEST_F(StoreTest, MemoryMovesBetweenSizes) {
  std::uint64_t index = 0;
  while (try_put(numbered(index), 300) != nullptr) ++index;
  EXPECT_EQ(index, chunks * chunk_size / 512);

  const auto fill_with_pinned = [&](std::size_t size) {
    std::vector<const Entry*> entries;
    while (const Entry* entry = put(numbered(++index), size)) first_.pin(*entries.emplace_back(entry)).hold();
    for (const Entry* entry : entries) first_.pin(*entry).release();
    return entries.size();
  };
  EXPECT_EQ(fill_with_pinned(chunk_size), chunks - 1);
  EXPECT_EQ(fill_with_pinned(4096), chunks * chunk_size / 4096);
}

TEST_F(StoreTest, EntriesOfMixedSizesNeverOverlapOrCrossAChunk) {
  std::mt19937 random{1};
  for (int i = 0; i < 3000; ++i) {
    const auto index = static_cast<std::uint8_t>(random());
    const std::size_t largest = chunk_size >> (random() % 10);
    if (const Entry* old = first_.find(numbered(index))) {
      ASSERT_TRUE(filled_with(*old, index));
    }
    const ByteView bytes = put(numbered(index), 1 + (random() % largest), index)->bytes();
    const auto offset = static_cast<std::size_t>(bytes.data() - arena_.bytes().data());
    ASSERT_EQ(offset / chunk_size, (offset + bytes.size() - 1) / chunk_size);
  }
  for (std::uint64_t index = 0; index < 256; ++index) {
    if (const Entry* entry = store_.find(numbered(index))) store_.erase(*entry);
  }
  pass_grace_period();
  EXPECT_EQ(store_.use().bytes.used, 0U);
}

TEST_F(StoreTest, MemoryThatIsNotNeededIsNotTouched) {
  const MutableBytes rest = arena_.bytes().subspan(chunk_size);
  ASSERT_EQ(mprotect(rest.data(), rest.size(), PROT_NONE), 0);
  for (int i = 0; i < 1000; ++i) {
    ASSERT_NE(put(numbered(1), 5000), nullptr);
    pass_grace_period();
  }
}

TEST_F(StoreTest, TooSmallAnArenaIsRefused) {
  EXPECT_THROW(Store(arena_.bytes().first(chunk_size), 1), std::invalid_argument);
}

// Each entry is filled with one value, so memory that is reused under a reader shows as a change.
TEST_F(StoreTest, ReadersOnOtherThreadsNeverSeeMemoryReused) {
  constexpr std::uint64_t keys = 200;
  std::atomic<std::size_t> checked{0};
  std::atomic<std::size_t> wrong{0};
  const auto read = [&](const std::stop_token& stop, Reader* reader) {
    std::deque<std::pair<const Entry*, std::uint8_t>> in_flight;
    for (std::uint64_t i = 0; !stop.stop_requested(); ++i) {
      reader->quiesce();
      const Entry* entry = reader->find(numbered(i % keys));
      const std::uint8_t value = entry != nullptr ? entry->bytes()[0] : 0;
      if (i % 64 == 0) std::this_thread::yield();  // between finding and pinning, where only the grace period guards
      if (entry == nullptr) continue;
      reader->pin(*entry).hold();
      in_flight.emplace_back(entry, value);
      if (in_flight.size() < 8) continue;
      const auto [sent, expected] = in_flight.front();
      in_flight.pop_front();
      if (sent->bytes().front() != expected || sent->bytes().back() != expected) ++wrong;
      reader->pin(*sent).release();
      ++checked;
    }
  };
  const std::jthread first{read, &first_};
  const std::jthread second{read, &second_};

  std::mt19937 random{2};
  for (std::uint8_t value = 0; freed_ < 10'000 || checked < 10'000; ++value) {
    const Key key = numbered(random() % keys);
    if (try_put(key, std::size_t{256} << (random() % 8), value) == nullptr) std::this_thread::yield();
    collect();
  }
  EXPECT_EQ(wrong, 0U);
}

}  // namespace
}  // namespace headway::cache
