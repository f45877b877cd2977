#include "engine/origin/file_service.hpp"

#include <gtest/gtest.h>

#include <thread>

#include "engine/base/ascii.hpp"
#include "tests/origin/folder.hpp"

namespace headway::origin {
namespace {

using namespace std::chrono_literals;

class Files : public testing::Test {
 protected:
  Files() {
    folder_.write("www/small", "small");
    folder_.write("www/large", test::noise(3 * cache::chunk_size));
  }

  void step() {
    for (int i = 0; i < 4; ++i) store_.reader(i % 2).quiesce();
    service_.step(now_);
  }

  const cache::Entry& load(std::string_view path) {
    client_.fetch_object(root_, path, now_, &waiter_);
    step();
    EXPECT_EQ(client_.next_answer()->outcome, Outcome::stored);
    return *store_.find(file_key(root_, path));
  }

  std::uint64_t loads() { return service_.stats().counters[FileEvent::loads]; }

  test::Folder folder_;
  test::Arena arena_{test::mebibyte};
  cache::Store store_{arena_.bytes(), 2};
  FileService service_{store_, {.open_files = 8, .timestamp_tick = 0s}};
  RootId root_ = service_.add_root(folder_ / "www");
  FileClient client_ = service_.client(0);
  Waiter waiter_;
  Instant now_{1h};
};

TEST_F(Files, MissesOnTwoWorkersLoadOnceAndEachIsAnswered) {
  FileClient other = service_.client(1);
  Waiter other_waiter;
  other.fetch_object(service_.add_root(folder_ / "www"), "/small", now_, &other_waiter);
  EXPECT_EQ(as_text(cache::Object::in(load("/small")).inline_body()), "small");
  EXPECT_EQ(other.next_answer()->waiter, &other_waiter);
  EXPECT_EQ(loads(), 1U);
  EXPECT_FALSE(client_.expecting() || other.expecting());
}

TEST_F(Files, AnUnchangedFileIsConfirmedAndNotReadAgain) {
  const cache::Entry& entry = load("/small");
  now_ += 1s;
  EXPECT_EQ(&load("/small"), &entry);
  EXPECT_EQ(entry.confirmed_at(), now_);
  EXPECT_EQ(loads(), 1U);
}

TEST_F(Files, AFileThatNobodyAsksForIsClosedButKeepsItsChunks) {
  const cache::Entry& entry = load("/large");
  const std::uint64_t version = cache::Object::in(entry).version();
  client_.fetch_chunks({.object = entry.id(), .version = version, .first = 0, .end = 3}, nullptr);
  step();
  EXPECT_EQ(service_.stats().open_files.used, 1U);
  for (int second = 0; second < 15; ++second, now_ += 1s) step();
  EXPECT_EQ(service_.stats().open_files.used, 0U);

  EXPECT_NE(store_.find(cache::chunk_key(cache::Object::in(load("/large")).version(), 2)), nullptr);
}

TEST_F(Files, ChunksOfAnotherVersionAreNotRead) {
  const cache::Entry& entry = load("/large");
  client_.fetch_chunks({.object = entry.id(), .version = cache::Object::in(entry).version() + 1, .end = 1}, &waiter_);
  step();
  EXPECT_EQ(client_.next_answer()->outcome, Outcome::changed);
}

TEST_F(Files, ItsOwnThreadAnswersAndStops) {
  const std::jthread thread{[this](const std::stop_token& stop) { service_.run(stop); }};
  client_.fetch_object(root_, "/small", now_, &waiter_);
  while (!client_.next_answer()) std::this_thread::yield();
  EXPECT_NE(store_.reader(0).find(file_key(root_, "/small")), nullptr);
}

// The same file, seen within its tick and after it.
TEST_F(Files, AFileThatCouldHaveChangedUnseenIsReadAgain) {
  Counters<FileEvent> counters;
  for (const Duration tick : {1h, 1h, 0h, 0h}) {
    FileLoader loader{store_, {.open_files = 8, .timestamp_tick = tick}, counters};
    std::size_t room = 0;
    now_ += 1s;
    EXPECT_EQ(loader.load_object(folder_ / "www", file_key(root_, "/small"), now_, room), Outcome::stored);
  }
  EXPECT_EQ(counters[FileEvent::loads], 2U);
}

}  // namespace
}  // namespace headway::origin
