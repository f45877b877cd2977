// The heap, and what happens when it or a connection's share of it runs out.
#include <random>

#include "engine/http/v2/heap.hpp"
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

TEST(Http2Heap, BlocksAreAlignedAndNeverOverlap) {
  Heap heap{16 * mebibyte};
  std::mt19937 random{1};
  std::map<std::uintptr_t, void*> blocks;
  for (int step = 0; step < 20'000; ++step) {
    const std::size_t size = random() % ((std::size_t{2} << (random() % 17)) + 1);
    void* block = random() % 2 == 0 ? heap.allocate(size) : nullptr;
    if (block == nullptr && !blocks.empty()) {
      heap.free(blocks.extract(std::next(blocks.begin(), std::ssize(blocks) / 2)).mapped());
    } else if (block != nullptr) {
      const auto address = reinterpret_cast<std::uintptr_t>(block);
      const auto [at, fresh] = blocks.emplace(address, block);
      ASSERT_TRUE(fresh && address % 16 == 0);
      ASSERT_TRUE(heap.size_of(block) >= size && heap.size_of(block) <= size + (size / 4) + 16) << size;
      ASSERT_TRUE(std::next(at) == blocks.end() || address + heap.size_of(block) <= std::next(at)->first);
      ASSERT_TRUE(at == blocks.begin() || std::prev(at)->first + heap.size_of(std::prev(at)->second) <= address);
    }
  }
  for (const auto& [address, block] : blocks) heap.free(block);
  EXPECT_EQ(heap.use().used, 0U);
}

TEST(Http2Heap, WhatOneSizeGivesBackAnotherCanTake) {
  Heap heap{8 * Heap::slab_size};
  std::vector<void*> blocks;
  while (void* block = heap.allocate(4096)) blocks.push_back(block);
  EXPECT_EQ(blocks.size(), 256U);
  for (void* block : blocks) heap.free(block);
  for (int i = 0; i < 7; ++i) EXPECT_NE(heap.allocate(Heap::slab_size), nullptr);
  EXPECT_EQ(heap.allocate(Heap::slab_size + 1), nullptr);
}

using Http2Memory = Http2;

TEST_F(Http2Memory, AnIdleSessionIsSmall) {
  Client& client = open();
  fetch(client, for_file("/large"));
  RecordProperty("bytes", std::to_string(used("http2_memory")));
  EXPECT_LE(used("http2_memory"), 12 * kibibyte);
}

TEST_F(Http2Memory, AConnectionCanRunOutAtAnyPointAndLeavesNothingBehind) {
  keep({.body = large_});
  const std::string talk = preface + window_update(0, 1000) + priority_update(5, "u=1") + headers(1, for_file()) +
                           headers(3, for_origin({{"x", std::string(1500, 'x')}})) + ping() +
                           headers(5, for_origin({}, "PUT"), 0) + data(5, "abc") + cancel(5) +
                           headers(7, for_file("/none"));
  std::size_t served = 0;
  for (limits_.connection_memory = 0; limits_.connection_memory < 24'000; limits_.connection_memory += 48) {
    SCOPED_TRACE(limits_.connection_memory);
    take_new_limits();
    Client& client = tell(dial(), talk);
    ASSERT_EQ(client.types.at(0), NGHTTP2_SETTINGS);
    if (counted(Event::memory_limit) == 0) {
      ASSERT_TRUE(client[7].ended && !client.goaway);
      ++served;
    } else {
      ASSERT_TRUE(client.goaway || client[1].reset || client[3].reset || client[5].reset || client[7].reset);
    }
    hang_up(client.peer);
    ASSERT_EQ(used("http2_memory"), 0U);
  }
  EXPECT_TRUE(served > 0 && served < 400);
}

TEST_F(Http2Memory, NewConnectionsAreTurnedAwayBeforeOpenOnesSuffer) {
  limits_.memory = 32 * Heap::slab_size;
  Client& first = open();
  ASSERT_TRUE(fetch(first, for_file()).ended);
  while (counted(Event::no_memory) == 0) dial();
  expect_goaway(greet(), NGHTTP2_ENHANCE_YOUR_CALM);
  EXPECT_EQ(fetch(first, for_file("/large")).body, large_);
  for (Peer& peer : transport_.peers) hang_up(peer);
  EXPECT_TRUE(fetch(open(), for_file()).ended);
}

TEST_F(Http2Memory, LongHeadsThatWaitCannotStarveTheirSession) {
  service_runs_ = false;
  Client& client = open();
  for (int i = 0; i < 128; ++i) fetch(client, for_file("/a.txt", {{"x", std::string(30'000, 'x')}}));
  service_runs_ = true;
  settle();
  EXPECT_EQ(client[1].status(), "200");
  EXPECT_EQ(client[255].status(), "503");
  expect_alive(client);
}

TEST_F(Http2Memory, APageOfColdFilesLoadsWithLargeCookies) {
  service_runs_ = false;
  Client& client = open();
  for (int i = 0; i < 128; ++i) fetch(client, for_file("/a.txt", {{"cookie", std::string(8000, 'x')}}));
  service_runs_ = true;
  settle();
  for (std::uint32_t stream = 1; stream < 256; stream += 2) ASSERT_EQ(client[stream].status(), "200") << stream;
}

TEST_F(Http2Memory, APageOfHitsLoadsWithLargeHeads) {
  const std::string policy(12'000, 'x');
  keep({.fields = {{"Content-Security-Policy", policy}}});
  std::string page;
  for (std::uint32_t stream = 1; stream < 256; stream += 2) page += headers(stream, for_origin());
  Client& client = tell(open(), page);
  for (std::uint32_t stream = 1; stream < 256; stream += 2) ASSERT_TRUE(client[stream].ended) << stream;
}

TEST_F(Http2Memory, HeadsKeptToResumeDownloadsKeepNoRequestOut) {
  keep({.body = large_});
  Client& client = greet();
  for (int i = 0; i < 127; ++i) fetch(client, for_origin({{"x", std::string(30'000, 'x')}}));
  EXPECT_EQ(fetch(client, for_file()).status(), "200");
}

TEST_F(Http2Memory, AConnectionThatFindsNoFrameBufferIsReset) {
  limits_.frame_buffers = 2;
  Client& client = open();
  client.peer.reading = false;
  for (int i = 0; i < 200; ++i) tell(client, ping());
  EXPECT_TRUE(client.peer.aborted);
  EXPECT_EQ(count(http::Event::no_buffer), 1U);
  expect_alive(open());
}

}  // namespace
}  // namespace headway::http::v2
