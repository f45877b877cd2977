// Files as clients see them while the disk changes and the store runs short.
#include "tests/http/edge.hpp"

namespace headway::http {
namespace {

namespace fs = std::filesystem;
using origin::FileEvent;

class Content : public Edge {
 protected:
  // A download of a file that is larger than the store, stopped near its start.
  Peer& slow_download() {
    start(mebibyte);
    folder_.write("www/big", old_);
    set_modified("www/big", 1000);
    return stalled(get_request("/big"));
  }

  void expect_cut_short(Peer& peer) {
    EXPECT_EQ(resume(peer).status, 0);
    EXPECT_TRUE(peer.aborted);
    EXPECT_TRUE(old_.starts_with(peer.received.substr(peer.received.find("\r\n\r\n") + 4)));
    EXPECT_EQ(count(Event::bodies_cut_short), 1U);
  }

  // File times move in ticks.
  void rewrite_keeping_times(const std::string& name, const std::string& content) {
    const auto changed_at = [&] {
      struct stat status{};
      stat((folder_ / name).c_str(), &status);
      return std::pair{status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
    };
    const auto before = changed_at();
    folder_.write(name, content);
    set_modified(name, 1000);
    while (changed_at() == before) set_modified(name, 1000);
  }

  std::uint64_t file_count(FileEvent event) { return file_stats().counters[event]; }

  const std::string old_ = noise(3 * mebibyte, 1);
  const std::string new_ = noise(3 * mebibyte, 2);
};

TEST_F(Content, SizesAroundEveryBoundaryArriveIntact) {
  for (const std::size_t size : {0U, 1U, 1024U, 65'000U, 65'096U, 65'097U, 65'535U, 65'536U, 65'537U, 131'072U}) {
    const std::string name = std::to_string(size);
    folder_.write("www/" + name, old_.substr(0, size));
    const Reply reply = get("/" + name);
    EXPECT_TRUE(reply.status == 200 && reply.body == old_.substr(0, size)) << size;
  }
}

TEST_F(Content, ARangeLoadsOnlyItsChunksAndIsNeverServedAsTheWhole) {
  folder_.write("www/big", old_);
  EXPECT_EQ(get("/big", "Range: bytes=1048570-1048580\r\n").body, old_.substr(1'048'570, 11));
  EXPECT_EQ(file_count(FileEvent::chunk_loads), 2U);
  EXPECT_TRUE(get("/big").body == old_);
}

TEST_F(Content, RangesReachBeyondFourGibibytes) {
  folder_.write("www/sparse", "");
  fs::resize_file(folder_ / "www/sparse", 5'000'000'000);
  std::ofstream{folder_ / "www/sparse", std::ios::app} << "end";
  const Reply reply = get("/sparse", "Range: bytes=-3\r\n");
  EXPECT_EQ(reply["Content-Range"], "bytes 5000000000-5000000002/5000000003");
  EXPECT_EQ(reply.body, "end");
}

TEST_F(Content, AFileLargerThanTheStoreStreamsToClientsAtDifferentPlaces) {
  start(mebibyte);
  folder_.write("www/big", old_);
  for (std::size_t i = 0; i < 12; ++i) {
    connect().unsent = get_request("/big", "Range: bytes=" + std::to_string(i * 250'001) + "-\r\n");
  }
  settle();
  for (std::size_t i = 0; i < 12; ++i)
    EXPECT_TRUE(take_reply(transport_.peers[i]).body == old_.substr(i * 250'001)) << i;
}

TEST_F(Content, MoreMissesThanTicketsAllWaitAndLoadOnce) {
  for (std::size_t i = 0; i < 2 * origin::tickets_per_worker; ++i) connect().unsent = get_request("/b.txt");
  settle();
  for (Peer& peer : transport_.peers) ASSERT_EQ(take_reply(peer).body, "bee");
  EXPECT_EQ(file_count(FileEvent::checks), 1U);
  EXPECT_GT(count(Event::no_file_request), 0U);
}

TEST_F(Content, ChangesShowWithinASecond) {
  EXPECT_EQ(get("/c.txt").status, 404);
  folder_.write("www/c.txt", "one");
  set_modified("www/c.txt", 1000);
  pass(1s);
  const Reply first = get("/c.txt");
  EXPECT_EQ(first.body, "one");

  rewrite_keeping_times("www/c.txt", "two");
  pass(1s);
  EXPECT_EQ(get("/c.txt", "If-None-Match: " + first["ETag"] + "\r\n").body, "two");

  folder_.replace("www/c.txt", "three");
  pass(1s);
  EXPECT_EQ(get("/c.txt").body, "three");

  fs::remove(folder_ / "www/c.txt");
  pass(1s);
  EXPECT_EQ(get("/c.txt").status, 404);
}

TEST_F(Content, AHotFileNeverWaitsEvenAsItChanges) {
  get("/b.txt");
  for (int tenth = 0; tenth < 50; ++tenth) {
    if (tenth == 20) folder_.replace("www/b.txt", "new");
    pass(100ms);
    EXPECT_THAT(get("/b.txt").body, testing::AnyOf(tenth < 30 ? "bee" : "new", tenth < 20 ? "bee" : "new"));
  }
  EXPECT_EQ(count(Event::waits), 1U);
  EXPECT_EQ(file_count(FileEvent::loads), 2U);
}

TEST_F(Content, ASmallFileThatIsReplacedAndEvictedStaysWholeInAQueue) {
  Peer& slow = stalled(get_request("/b.txt"));
  folder_.replace("www/b.txt", "new");
  pass(1s);
  EXPECT_EQ(get("/b.txt").body, "new");
  for (int i = 0; i < 300; ++i) get("/missing" + std::to_string(i));
  EXPECT_EQ(resume(slow).body, "bee");
}

TEST_F(Content, ASlowClientOfAReplacedFileGetsTheOldBytesWhole) {
  Peer& slow = slow_download();
  folder_.replace("www/big", new_);
  pass(1s);
  EXPECT_TRUE(get("/big").body == new_);
  pass(20s);
  pass(20s);
  EXPECT_TRUE(resume(slow).body == old_);
  EXPECT_EQ(file_stats().open_files.used, 0U);
}

TEST_F(Content, ASlowClientOfAFileThatIsMovedAsideGetsItWhole) {
  Peer& slow = slow_download();
  fs::rename(folder_ / "www/big", folder_ / "big.old");
  folder_.write("www/big", new_);
  EXPECT_TRUE(resume(slow).body == old_);
}

TEST_F(Content, AFileRewrittenInPlaceIsCutShortAndNotMixed) {
  Peer& slow = slow_download();
  folder_.write("www/big", new_);
  expect_cut_short(slow);
  EXPECT_TRUE(get("/big").body == new_);
}

TEST_F(Content, SoIsOneThatIsGivenItsOldTimeBack) {
  Peer& slow = slow_download();
  rewrite_keeping_times("www/big", new_);
  expect_cut_short(slow);
}

TEST_F(Content, SoIsOneThatIsTruncated) {
  Peer& slow = slow_download();
  fs::resize_file(folder_ / "www/big", mebibyte);
  expect_cut_short(slow);
}

TEST_F(Content, AChangeFoundBeforeTheHeadIsSentGivesTheNewFile) {
  folder_.write("www/big", old_);
  ask("HEAD /big HTTP/1.0\r\n\r\n");
  folder_.write("www/big", "short");
  EXPECT_EQ(get("/big").body, "short");
}

TEST_F(Content, AStoreFullOfPinnedChunksStillServesSmallFilesAndRecovers) {
  start(mebibyte);
  folder_.write("www/big", old_);
  for (std::size_t i = 0; i < 10; ++i) {
    stalled(get_request("/big", "Range: bytes=" + std::to_string(i * 4 * cache::chunk_size) + "-\r\n"));
  }
  EXPECT_EQ(get("/b.txt").body, "bee");

  Peer& late = send(get_request("/big", "Range: bytes=-100000\r\n"));
  pass(file_timeout);
  EXPECT_EQ(take_reply(late).status, 503);
  EXPECT_GT(file_count(FileEvent::no_room), 0U);

  for (Peer& peer : transport_.peers) hang_up(peer);
  EXPECT_TRUE(get("/big").body == old_);
}

TEST_F(Content, DescriptorsAreBoundedAndReused) {
  start(4 * mebibyte, {}, 2);
  for (const std::string name : {"1", "2", "3"}) folder_.write("www/" + name, old_);
  Peer& first = stalled(get_request("/1"));
  stalled(get_request("/2"));
  Peer& third = send(get_request("/3"));
  pass(100ms);
  EXPECT_EQ(third.received, "");
  EXPECT_EQ(file_stats().open_files.used, 2U);
  pass(1s);
  EXPECT_GT(file_count(FileEvent::no_room), 0U);

  EXPECT_TRUE(resume(first).body == old_);
  pass(100ms);
  EXPECT_TRUE(take_reply(third).body == old_);
}

TEST_F(Content, MadeUpNamesDoNotPushContentOut) {
  start(mebibyte);
  get("/b.txt");
  Peer& peer = connect();
  for (int i = 0; i < 3000; ++i) {
    ASSERT_EQ(take_reply(send(peer, get_request("/missing" + std::to_string(i)))).status, 404);
  }
  EXPECT_EQ(file_stats().store.evictions, 0U);
  EXPECT_LT(file_stats().store.bytes.used, mebibyte / 8);
}

TEST_F(Content, AFifoIsForbiddenAndBlocksNothing) {
  ASSERT_EQ(mkfifo((folder_ / "www/fifo").c_str(), 0600), 0);
  EXPECT_EQ(get("/fifo").status, 403);
}

TEST_F(Content, ARootThatIsALinkIsFollowedAnew) {
  folder_.write("next/b.txt", "next");
  fs::create_symlink("www", folder_ / "current");
  start(mebibyte, {{.hosts = {"*"}, .root = folder_ / "current"}});
  EXPECT_EQ(get("/b.txt").body, "bee");

  fs::create_symlink("next", folder_ / "staged");
  fs::rename(folder_ / "staged", folder_ / "current");
  pass(1s);
  EXPECT_EQ(get("/b.txt").body, "next");
}

}  // namespace
}  // namespace headway::http
