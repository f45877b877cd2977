// Which requests get a line in the access log, when, and with what in it.
#include "tests/served/logbook.hpp"
#include "tests/served/rig.hpp"

namespace headway::http {
namespace {

using access::Logbook;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class AccessLog : public Served {
 protected:
  void each_turn() override {
    responder_.record_with(book_->recorder.begin_turn(now, date.time_since_epoch()));
    stack().report_acks_to(responder_.recorder());
  }

  void SetUp() override {
    Served::SetUp();
    each_turn();
  }

  void TearDown() override {
    Served::TearDown();
    book_->expect_all_freed();
  }

  void resize(access::Feed::Size size) {
    book_.emplace(size);
    each_turn();
  }

  Logbook::Line only_line() {
    const std::vector<Logbook::Line> lines = book_->take();
    EXPECT_EQ(lines.size(), 1U);
    return lines.at(0);
  }

  // Such as "GET /small 200 10", and " cut" unless it was completed.
  std::vector<std::string> summaries() {
    std::vector<std::string> all;
    for (const Logbook::Line& line : book_->take()) {
      all.push_back(line.request + " " + std::to_string(line.status) + " " + std::to_string(line.bytes) +
                    (line.completed ? "" : " cut"));
    }
    return all;
  }

  std::uint64_t counted(Event event) { return book_->recorder.counters()[event]; }

  std::optional<Logbook> book_{std::in_place};
};

TEST_F(AccessLog, EachRequestOfAPipelineHasTheBytesOfItsOwnBody) {
  tell(connect(), get_request("/large") + get_request("/small") + "HEAD /small HTTP/1.1\r\nHost: a\r\n\r\n" +
                      get_request("/large", "Range: bytes=5-11\r\n") + get_request("/small", "If-None-Match: *\r\n") +
                      get_request("/none"));
  run(200ms);
  EXPECT_THAT(summaries(), ElementsAre("GET /large 200 400000", "GET /small 200 10", "HEAD /small 200 0",
                                       "GET /large 206 7", "GET /small 304 0", "GET /none 404 14"));
}

TEST_F(AccessLog, SoHasEachStream) {
  tell(connect_http2(), v2::headers(1, v2::for_file("/large")) + v2::headers(3, v2::for_file("/small")) +
                            v2::headers(5, v2::request("HEAD", "a", "/small")) + v2::headers(7, v2::for_file("/none")));
  EXPECT_THAT(summaries(), testing::UnorderedElementsAre("GET /large 200 400000", "GET /small 200 10",
                                                         "HEAD /small 200 0", "GET /none 404 14"));
}

TEST_F(AccessLog, ALineWaitsForTheLastAckAndSoShowsALossOfTheTail) {
  Visitor& visitor = connect(tls::test::tls12);
  tell(visitor, get_request("/small"));
  EXPECT_EQ(only_line().figures.retransmissions, 0U);

  loses = [] { return true; };
  tell(visitor, get_request("/small"));
  EXPECT_THAT(summaries(), IsEmpty());
  loses = [] { return false; };
  run(300ms);
  const Logbook::Line line = only_line();
  EXPECT_EQ(line.figures.retransmissions, 1U);
  EXPECT_GE(line.duration, 200ms);  // min_rto
  EXPECT_LE(line.duration, 210ms);
  EXPECT_EQ(line.figures.mss, Bytes{Visitor::mss});
  EXPECT_THAT(line.json, HasSubstr(R"("protocol":"HTTP/1.1","tls":"TLSv1.2")"));
}

// The server has queued more than the window has let out.
TEST_F(AccessLog, AnAbortedResponseCountsOnlyWhatWasSent) {
  window = 20'000;
  Visitor& visitor = connect();
  visitor.reads = false;
  tell(visitor, get_request("/large"));
  stack().abort_all();
  const Logbook::Line line = only_line();
  const std::size_t on_the_wire = visitor.sent.size() - visitor.handshake_size;
  EXPECT_LT(line.bytes, on_the_wire);
  EXPECT_GT(line.bytes, on_the_wire - 1000);  // the head, and the records' framing
  EXPECT_EQ(line.status, 200);
  EXPECT_FALSE(line.completed);
}

TEST_F(AccessLog, AResponseThatWasSentCountsThoughNoAckCame) {
  Visitor& visitor = connect();
  visitor.silent = true;
  tell(visitor, get_request("/small"));
  stack().abort_all();
  EXPECT_THAT(summaries(), ElementsAre("GET /small 200 10"));
}

TEST_F(AccessLog, ACancelledStreamHasItsLineWhileTheConnectionLasts) {
  Visitor& visitor = connect_http2();
  tell(visitor, v2::setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, 5000) + v2::headers(1, v2::for_file("/large")));
  tell(visitor, v2::cancel(1));
  EXPECT_THAT(summaries(), ElementsAre("GET /large 200 5000 cut"));
}

TEST_F(AccessLog, RefusedAndUnfinishedRequestsHaveLines) {
  tell(connect(), "\x16\x03\x01 \"\n");
  tell(connect(), "GET /hostless HTTP/1.1\r\n\r\n");
  Visitor& in_parts = connect();
  tell(in_parts, "GET /parts HTTP/1.1\r\nHost: a\r\n");
  tell(in_parts, " folded\r\n");
  tell(connect(), "GET /unfini");
  connect();
  stack().abort_all();
  EXPECT_THAT(summaries(), ElementsAre("\x16\x03\x01 \" 400 16", "GET /hostless 400 16", "GET /parts 400 16",
                                       "GET /unfini 499 0 cut"));
}

TEST_F(AccessLog, SoHaveStreamsThatAreReset) {
  Visitor& visitor = connect_http2();
  tell(visitor, v2::headers(1, v2::for_file("/banned", {{"connection", "close"}})) +
                    v2::headers(3, v2::for_file("/two-hosts", {{"host", "other"}})));
  EXPECT_THAT(summaries(), ElementsAre("GET /banned 400 0 cut", "GET /two-hosts 400 0 cut"));

  std::string too_many = v2::setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, 0);
  for (std::uint32_t i = 0; i <= v2::Limits{}.streams; ++i)
    too_many += v2::headers(5 + (2 * i), v2::for_file("/small"));
  tell(visitor, too_many);
  EXPECT_THAT(summaries(), ElementsAre("  503 0 cut"));
}

TEST_F(AccessLog, AFullRingDropsLinesAndNoResponse) {
  resize({.memory = 8 * mebibyte, .ring = 2});
  Visitor& visitor = connect();
  for (int i = 0; i < 5; ++i) {
    tell(visitor, get_request("/small"));
    EXPECT_TRUE(std::exchange(visitor.data, "").ends_with("0123456789"));
  }
  EXPECT_EQ(counted(Event::log_ring_full), 3U);
  EXPECT_EQ(summaries().size(), 2U);
  tell(visitor, get_request("/small"));
  EXPECT_EQ(summaries().size(), 1U);
}

TEST_F(AccessLog, AsMemoryRunsOutTextsAreCutAndThenLinesDropped) {
  resize({.memory = 16 * v2::Heap::slab_size});
  Visitor& visitor = connect();
  std::size_t asked = 0;
  for (; counted(Event::log_no_memory) == 0; ++asked) {
    say(visitor, get_request("/small?" + std::string(5000, 'q')));
    run(4ms);
    ASSERT_TRUE(std::exchange(visitor.data, "").ends_with("0123456789"));
  }
  const std::vector<Logbook::Line> lines = book_->take();
  EXPECT_EQ(lines.size(), asked - 1);
  EXPECT_EQ(lines.front().request.size(), 4U + 5007U);
  EXPECT_EQ(lines.back().request.size(), 4U + 128U);
  run();
  tell(visitor, get_request("/small"));
  EXPECT_EQ(summaries().size(), 1U);
}

TEST_F(AccessLog, ItCanBeSwitchedWhileResponsesAreUnderWay) {
  Visitor& logged = connect();
  Visitor& unlogged = connect();
  logged.reads = unlogged.reads = false;
  tell(logged, get_request("/large?logged"));
  book_->feed.on = false;
  run();
  tell(unlogged, get_request("/large?unlogged"));
  logged.reads = true;
  run();
  EXPECT_THAT(summaries(), ElementsAre("GET /large?logged 200 400000"));
  run();
  EXPECT_EQ(responder_.recorder(), nullptr);

  book_->feed.on = true;
  unlogged.reads = true;
  run();
  tell(unlogged, get_request("/small"));
  EXPECT_THAT(summaries(), ElementsAre("GET /small 200 10"));
}

}  // namespace
}  // namespace headway::http
