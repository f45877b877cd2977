// Everything at once, from a seed; and both of the store's writers on their own threads.
#include <atomic>
#include <random>
#include <thread>

#include "engine/origin/file_service.hpp"
#include "tests/proxy/rig.hpp"

namespace headway::proxy::test {
namespace {

constexpr std::array<std::size_t, 8> body_sizes{0,       900,     40'000,   chunk_size - 50, 2 * chunk_size,
                                                300'001, 700'000, 1'400'000};

// Each version of each body is a stretch of the same noise, and X-Start says where it starts.
std::string_view stretch(std::size_t start, std::size_t size) {
  static const std::string all = noise(2'000'000);
  return std::string_view{all}.substr(start, size);
}

class Mayhem {
 public:
  Mayhem(unsigned seed, bool faults) : random_(seed), faults_(faults) {
    rig_.tick = 5ms;
    rig_.origin.serve = [this](const Asked& asked) { return serve(asked); };
  }

  void run() {
    for (int i = 0; i < 1200; ++i) {
      if (calls_.size() < 24 && one_in(3)) call();
      disturb();
      turn();
    }
    for (int i = 0; i < 5000 && !calls_.empty(); ++i) turn();
    EXPECT_TRUE(calls_.empty());
    EXPECT_GT(whole_, 100U);
    rig_.expect_nothing_left();
  }

 private:
  static constexpr std::size_t urls = 32;

  struct Call {
    Caller* caller;
    std::size_t url;
    std::string variant;
    std::size_t pace;
    bool wants_whole;
  };

  bool one_in(unsigned n) { return random_() % n == 0; }
  static std::size_t size_at(std::size_t url) { return body_sizes[url % body_sizes.size()]; }
  static bool varies(std::size_t url) { return url % 3 == 0; }

  Answer serve(const Asked& asked) {
    if (faults_ && one_in(30)) return {.failure = one_in(2) ? origin::Failure::timeout : origin::Failure::unreachable};
    if (faults_ && one_in(30)) return {.status = 503};
    const std::size_t url = std::stoul(asked.target.substr(1));
    const std::string variant = varies(url) ? asked["X-A"] : "";
    const std::size_t start = versions_[url] * 100 + url * 3 + variant.size();
    const bool has_etag = url >= 8 || !faults_;
    Page page{.body = std::string{stretch(start, size_at(url))},
              .etag = has_etag ? std::string{"\""} + std::to_string(start) + "\"" : "",
              .fields = {{"Cache-Control", url % 2 == 0 ? "max-age=1" : "max-age=2, stale-while-revalidate=1"},
                         {"X-Start", std::to_string(start)},
                         {"X-For", asked.target + variant}},
              .states_length = !faults_ || url % 5 != 0,
              .has_ranges = url < 24};
    if (varies(url)) page.fields["Vary"] = "X-A";
    Answer answer = page(asked);
    if (faults_ && one_in(15)) answer.cut_at = random_() % (answer.body.size() + 1);
    return answer;
  }

  void call() {
    const std::size_t url = std::min(random_() % urls, random_() % urls);
    Ask ask{.target = "/" + std::to_string(url), .fields = {{"X-A", one_in(2) ? "x" : "yy"}}, .allowance = 0};
    const bool ranged = size_at(url) > 0 && one_in(3);
    if (ranged) {
      const std::size_t first = random_() % size_at(url);
      const std::string last = one_in(3) ? "" : std::to_string(first + random_() % 200'000);
      ask.fields["Range"] =
          one_in(5) ? "bytes=-" + std::to_string(first + 1) : "bytes=" + std::to_string(first) + "-" + last;
    }
    if (one_in(20)) ask.fields["Cache-Control"] = "no-cache";
    Caller& caller = rig_.add(ask);
    if (ranged || !caller.hit(rig_.now)) caller.order();
    calls_.push_back({&caller, url, varies(url) ? ask.fields["X-A"] : "", one_in(4) ? 4000UL : 200'000UL, !ranged});
  }

  void disturb() {
    if (one_in(20)) rig_.origin.per_step = 10'000 + random_() % 300'000;
    if (one_in(10)) rig_.origin.silent = one_in(4);
    if (faults_ && one_in(10)) ++versions_[random_() % urls];
    if (one_in(40)) {
      const auto scope = static_cast<Purge::Scope>(random_() % 3);
      std::ignore = rig_.service.purge({{}, scope, "example.com", "/" + std::to_string(random_() % urls)});
    }
    if (rig_.now > quiet_from_) rig_.origin.silent = false;
  }

  void turn() {
    rig_.turn();
    std::erase_if(calls_, [this](const Call& call) {
      call.caller->allowance += call.pace;
      if (!call.caller->whole && !call.caller->cut && !one_in(400)) return false;
      check(call);
      rig_.callers.remove_if([&](const Caller& caller) { return &caller == call.caller; });
      return true;
    });
  }

  void check(const Call& call) {
    const Caller& caller = *call.caller;
    if (caller.status == 0 || (faults_ && caller.status >= 502)) return;
    ASSERT_TRUE(caller.status == 200 || (caller.status == 206 && !call.wants_whole)) << caller.head;
    ASSERT_TRUE(faults_ || !caller.cut) << caller.head;
    ASSERT_EQ(caller["X-For"], "/" + std::to_string(call.url) + call.variant);
    const std::string range = caller["Content-Range"];
    const std::size_t first = caller.status == 206 ? std::stoul(range.substr(6)) : 0;
    const std::size_t size =
        caller.status == 206 ? std::stoul(range.substr(range.find('-') + 1)) + 1 - first : size_at(call.url);
    const std::string_view expected = stretch(std::stoul(caller["X-Start"]) + first, size);
    ASSERT_TRUE(caller.whole ? expected == caller.body : expected.starts_with(caller.body)) << caller.head;
    whole_ += caller.whole ? 1 : 0;
  }

  Rig rig_{mebibyte};
  std::mt19937 random_;
  bool faults_;  // without them, no response may fail
  Instant quiet_from_ = rig_.now + 5s;
  std::array<std::size_t, urls> versions_{};
  std::vector<Call> calls_;
  std::size_t whole_ = 0;
};

// For a longer search: --gtest_repeat=1000 --gtest_shuffle.
TEST(RandomTraffic, EveryByteIsRightAndAllIsFreed) {
  const bool searching = GTEST_FLAG_GET(shuffle);
  const auto first = searching ? static_cast<unsigned>(testing::UnitTest::GetInstance()->random_seed()) * 2 : 0;
  for (unsigned seed = first; seed < first + 2; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Mayhem{seed, seed % 2 == 0}.run();
  }
}

// This thread is one worker, and has both services evict each other's entries. A second reads files.
TEST(BothWriters, ReadersOnOtherThreadsGetTheRightBytes) {
  constexpr std::size_t size = 2 * chunk_size + 1000;
  constexpr std::size_t objects = 12;
  const headway::test::Folder folder;
  for (std::size_t i = 0; i < objects; ++i) folder.write("www/" + std::to_string(i), stretch(i, size));
  Rig rig{mebibyte};
  rig.origin.serve = [](const Asked& asked) {
    return Page{.body = std::string{stretch(100 + std::stoul(asked.target.substr(1)), size)}, .etag = "\"1\""}(asked);
  };
  origin::FileService files{rig.store, {.open_files = 64, .timestamp_tick = 0s}};
  const origin::RootId root = files.add_root(folder / "www");
  const auto clock = [] { return Instant{std::chrono::steady_clock::now().time_since_epoch()}; };

  std::atomic<std::size_t> chunks_read{0};
  origin::FileClient file_client = files.client(1);
  const auto read_files = [&](const std::stop_token& stop) {
    cache::Reader& reader = rig.store.reader(1);
    for (std::size_t i = 0; !stop.stop_requested(); ++i, std::this_thread::yield()) {
      reader.quiesce();
      std::ignore = file_client.next_answer();
      const std::string path = "/" + std::to_string(i % objects);
      const cache::Entry* entry = reader.find(origin::file_key(root, path));
      const std::uint64_t version = entry != nullptr ? cache::Object::in(*entry).version() : 0;
      if (const cache::Entry* chunk = reader.find(cache::chunk_key(version, 1))) {
        EXPECT_TRUE(as_text(chunk->bytes()) == stretch(i % objects + chunk_size, chunk_size));
        ++chunks_read;
      } else if (!file_client.expecting()) {
        entry != nullptr ? file_client.fetch_chunks({entry->id(), version, 0, 3}, nullptr)
                         : file_client.fetch_object(root, path, clock(), nullptr);
      }
    }
  };
  const std::jthread file_worker{read_files};
  const std::jthread file_thread{[&](const std::stop_token& stop) { files.run(stop); }};
  const std::jthread proxy_thread{[&](const std::stop_token& stop) { rig.service.run(stop, clock); }};

  for (std::size_t i = 0; i < 60 || chunks_read < 60; ++i) {
    const std::size_t object = i / 2 % objects;
    Caller caller{{.target = "/" + std::to_string(object)}, rig.clients[0], rig.store.reader(0)};
    if (!caller.hit(clock())) caller.order();
    if (i % 16 == 0) std::ignore = rig.service.purge({.scope = Purge::Scope::site});
    for (; !caller.whole && !caller.cut; std::this_thread::yield()) {
      rig.clients[0].exchange_news();
      caller.poll();
      rig.store.reader(0).quiesce();
    }
    ASSERT_TRUE(caller.got(stretch(100 + object, size)));
  }
}

}  // namespace
}  // namespace headway::proxy::test
