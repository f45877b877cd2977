// What becomes of each kind of connection in a drain.
#include "tests/served/rig.hpp"

namespace headway::http {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class Drain : public Served {
 protected:
  void each_turn() override {
    if (draining_) left_ = stack().wind_down(now);
  }

  void drain(Duration time = 50ms) {
    draining_ = true;
    run(time);
  }

  Visitor& answered() {
    Visitor& visitor = connect();
    tell(visitor, get_request("/small"));
    EXPECT_TRUE(std::exchange(visitor.data, "").ends_with("0123456789"));
    return visitor;
  }

  Visitor& answered_by_http2() {
    Visitor& visitor = connect_http2();
    tell(visitor, v2::headers(1, v2::for_file("/small")));
    return visitor;
  }

  static void expect_clean_end(const Visitor& visitor) {
    EXPECT_TRUE(visitor.notified());
    EXPECT_TRUE(visitor.finished);
    EXPECT_FALSE(visitor.reset);
  }

  // The last stream of each.
  static std::vector<std::uint32_t> goaways(const Visitor& visitor) {
    std::vector<std::uint32_t> streams;
    for (const Frame& frame : frames(visitor, NGHTTP2_GOAWAY)) {
      EXPECT_EQ(v2::number_in(frame.payload.substr(4)), NGHTTP2_NO_ERROR);
      streams.push_back(v2::number_in(frame.payload.substr(0, 4)));
    }
    return streams;
  }

  static std::string pong(const Visitor& visitor) {
    return v2::frame(NGHTTP2_PING, NGHTTP2_FLAG_ACK, 0, frames(visitor, NGHTTP2_PING).at(0).payload);
  }

  static constexpr std::uint32_t any_stream = 0x7fff'ffff;
  bool draining_ = false;
  std::size_t left_ = SIZE_MAX;
};

TEST_F(Drain, AnIdleClientThatNeverClosesIsNeitherWaitedForNorReset) {
  Visitor& visitor = answered();
  drain(300ms);
  expect_clean_end(visitor);
  EXPECT_EQ(left_, 0U);
  stack().abort_all();
  EXPECT_FALSE(visitor.reset);
}

TEST_F(Drain, AClientThatClosesLaterIsNotCountedOutTwice) {
  Visitor& idle = answered();
  tell(connect(), "GET /small HT");
  drain(400ms);
  EXPECT_EQ(left_, 1U);
  send_fin(idle);
  run();
  EXPECT_EQ(left_, 1U);
}

TEST_F(Drain, AnIdleClientThatHasVanishedIsWaitedForASecond) {
  Visitor& visitor = answered();
  visitor.silent = true;
  drain(250ms + 900ms);
  EXPECT_EQ(left_, 1U);
  run(200ms);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, SoIsOneThatWasAlreadyBeingClosedForIdling) {
  answered().silent = true;
  answered_by_http2().silent = true;
  wait(idle_timeout + 1s);
  drain();
  EXPECT_EQ(left_, 2U);
  run(1s);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, ABusyClientsNextRequestIsAnsweredAndIsItsLast) {
  Visitor& visitor = answered();
  drain();
  tell(visitor, get_request("/small") + get_request("/large"));
  EXPECT_THAT(visitor.data, HasSubstr("Connection: close\r\n"));
  EXPECT_TRUE(visitor.data.ends_with("0123456789"));
  expect_clean_end(visitor);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, TheChanceForANextRequestBeginsWithTheLastAck) {
  Visitor& before = answered();
  Visitor& during = answered();
  for (Visitor* visitor : {&before, &during}) {
    visitor->silent = true;
    tell(*visitor, get_request("/small"));
  }
  run(1s);
  before.silent = false;
  run(10ms);
  for (Visitor* visitor : {&before, &during}) {
    visitor->silent = false;
    drain(200ms);
    ASSERT_FALSE(visitor->finished);
    tell(*visitor, get_request("/small"));
    EXPECT_THAT(visitor->data, HasSubstr("Connection: close\r\n"));
    expect_clean_end(*visitor);
    run(1s);
  }
}

TEST_F(Drain, ALoweredIdleTimeoutKeepsNoIdleClient) {
  Visitor& visitor = answered();
  responder_.reload({.idle_time = 5s});
  drain(300ms);
  expect_clean_end(visitor);
}

TEST_F(Drain, ALoweredHandshakeTimeoutKeepsNoSilentClient) {
  Visitor& mute = dial();
  mute.silent = true;
  layer().reload({.handshake_timeout = 1s});
  drain(1100ms);
  EXPECT_TRUE(mute.finished);
}

TEST_F(Drain, ARecordThatHasBegunMayFinish) {
  Visitor& visitor = answered();
  visitor.tls.send(get_request("/small"));
  const tls::test::Octets record = visitor.tls.take_record();
  drain(200ms);
  send(visitor, ByteView{record}.first(3));  // not even its header
  run(400ms);
  send(visitor, ByteView{record}.subspan(3, 20));
  run(400ms);
  ASSERT_FALSE(visitor.finished);
  send(visitor, ByteView{record}.subspan(23));
  run();
  EXPECT_TRUE(visitor.data.ends_with("0123456789"));
  expect_clean_end(visitor);
}

TEST_F(Drain, OneUnfinishedRecordAfterAnotherBuysOnlyASecond) {
  Visitor& visitor = answered();
  tls::test::Octets bytes;
  for (int i = 0; i < 4; ++i) {
    visitor.tls.send("\r\n");
    std::ranges::copy(visitor.tls.take_record(), std::back_inserter(bytes));
  }
  const std::size_t size = bytes.size() / 4;
  send(visitor, ByteView{bytes}.first(size - 1));
  for (std::size_t i = 1; i < 4; ++i) {
    drain(400ms);
    EXPECT_FALSE(visitor.finished);
    send(visitor, ByteView{bytes}.subspan(i * size - 1, size));
  }
  run(100ms);
  expect_clean_end(visitor);
}

TEST_F(Drain, AFirstRequestHasASecondToCome) {
  Visitor& late = connect();
  Visitor& mute = connect();
  run(2s);
  drain(900ms);
  EXPECT_EQ(left_, 2U);
  tell(late, get_request("/small"));
  EXPECT_THAT(late.data, HasSubstr("200 OK"));
  run(100ms);
  expect_clean_end(mute);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, AHeadThatHasBegunMayFinish) {
  Visitor& visitor = answered();
  tell(visitor, "GET /small HTTP/1.1\r\n");
  drain(3s);
  EXPECT_EQ(left_, 1U);
  tell(visitor, "Host: a\r\n\r\n");
  EXPECT_THAT(visitor.data, HasSubstr("Connection: close\r\n"));
  expect_clean_end(visitor);
}

TEST_F(Drain, ARequestThatWaitsForItsFileIsToldOfTheClose) {
  Visitor& visitor = connect();
  say(visitor, get_request("/small"));
  ASSERT_EQ(responder_.counters()[Event::waits], 1U);
  drain();
  EXPECT_THAT(visitor.data, HasSubstr("Connection: close\r\n"));
  expect_clean_end(visitor);
}

TEST_F(Drain, ASlowDownloadFinishes) {
  Visitor& visitor = connect();
  visitor.reads = false;
  tell(visitor, get_request("/large"));
  drain(3s);
  EXPECT_EQ(left_, 1U);
  visitor.reads = true;
  run(400ms);
  EXPECT_THAT(visitor.data, Not(HasSubstr("Connection: close\r\n")));
  EXPECT_TRUE(visitor.data.ends_with(large_));
  expect_clean_end(visitor);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, AResponseMattersUntilItsLastByteIsAcknowledged) {
  Visitor& visitor = answered();
  drain();
  loses = [] { return true; };
  tell(visitor, get_request("/small"));
  run(2s);
  EXPECT_EQ(left_, 1U);
  loses = [] { return false; };
  run(4s);
  EXPECT_TRUE(visitor.data.ends_with("0123456789"));
  expect_clean_end(visitor);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, ATlsHandshakeMayFinishAndASilentOneIsClosed) {
  Visitor& mute = dial();
  mute.silent = true;
  Visitor& visitor = dial();
  handshakes_run = false;
  drain(1500ms);
  EXPECT_TRUE(mute.finished);
  handshakes_run = true;
  run();
  tell(visitor, get_request("/small"));
  EXPECT_THAT(visitor.data, HasSubstr("Connection: close\r\n"));
  expect_clean_end(visitor);
  run(500ms);
  EXPECT_EQ(left_, 0U);
}

// RFC 9113 §6.8.
TEST_F(Drain, Http2WarnsAndThenNamesTheLastStream) {
  Visitor& visitor = answered_by_http2();
  drain();
  EXPECT_THAT(goaways(visitor), ElementsAre(any_stream));
  EXPECT_TRUE(visitor.data.ends_with(v2::frame(NGHTTP2_PING, 0, 0, frames(visitor, NGHTTP2_PING).at(0).payload)));
  tell(visitor, v2::headers(3, v2::for_file("/large")) + pong(visitor));  // which crossed the warning
  EXPECT_THAT(goaways(visitor), ElementsAre(any_stream, 3));
  EXPECT_TRUE(body_of(visitor, 3) == large_);
  expect_clean_end(visitor);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, Http2IgnoresLaterStreamsAndFinishesTheRest) {
  Visitor& visitor = connect_http2();
  tell(visitor, v2::setting(NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, 1000) + v2::headers(1, v2::for_file("/large")));
  drain();
  tell(visitor, pong(visitor));
  tell(visitor, v2::headers(3, v2::request("POST", "files", "/small"), 0) + v2::data(3, "content") +
                    v2::headers(3, {{"trailer", "field"}}));
  run(3s);
  EXPECT_EQ(left_, 1U);
  tell(visitor, v2::window_update(1, 1'000'000));
  EXPECT_TRUE(body_of(visitor, 1) == large_);
  EXPECT_EQ(frames(visitor, NGHTTP2_HEADERS).size(), 1U);
  EXPECT_THAT(goaways(visitor), ElementsAre(any_stream, 1));
  expect_clean_end(visitor);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, Http2DoesNotWaitLongForAnAnswerToItsPing) {
  Visitor& deaf = answered_by_http2();
  answered_by_http2().silent = true;
  drain(1100ms);
  EXPECT_THAT(goaways(deaf), ElementsAre(any_stream, 1));
  expect_clean_end(deaf);
  run(1s);
  EXPECT_EQ(left_, 0U);
}

TEST_F(Drain, Http2WaitsForAFirstRequestBeforeItForbidsAny) {
  Visitor& late = connect_http2();
  Visitor& mute = connect_http2();
  drain(900ms);
  EXPECT_THAT(goaways(late), ElementsAre());
  tell(late, v2::headers(1, v2::for_file("/small")));
  EXPECT_EQ(body_of(late, 1), "0123456789");
  EXPECT_THAT(goaways(late), ElementsAre(any_stream));
  run(100ms);
  EXPECT_THAT(goaways(mute), ElementsAre(0));
  expect_clean_end(mute);
}

class CrowdedDrain : public Drain {
 protected:
  static constexpr std::size_t crowd = 2000;

  CrowdedDrain() { limits.connections = 1'000'000; }
  std::size_t closed() { return static_cast<std::size_t>(std::ranges::count_if(peers, &Visitor::finished)); }
};

TEST_F(CrowdedDrain, EachTurnDoesALittle) {
  for (std::size_t i = 0; i < crowd; ++i) dial(tls::test::tls13, 80);
  stack().wind_down(now);
  now += tcp::last_chance;
  for (std::size_t turns = 0; closed() < crowd; ++turns, now += 10us) {
    const std::size_t before = closed();
    turn();
    ASSERT_LE(closed() - before, 100U);
    ASSERT_LT(turns, 10'000U);
  }
}

}  // namespace
}  // namespace headway::http
