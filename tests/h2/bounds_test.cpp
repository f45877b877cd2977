// Deadlines, and the rates at which a client may cause work for nothing (RFC 9113 §10.5).
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

class Http2Floods : public Http2 {
 protected:
  static constexpr Rate rate{.burst = 20, .per_second = 5};

  // `unit` makes the frames that are charged once, given a stream that is new.
  template <typename Unit>
  void expect_bounded(Rate Limits::* which, Event flood, Unit unit, const std::string& start = "") {
    limits_.*which = rate;
    take_new_limits();
    Client& client = tell(greet(), start);
    std::uint32_t stream = 1;
    const auto repeat = [&](std::uint32_t times) {
      for (; times > 0; --times) tell(client, unit(stream += 2));
    };
    wait(1s);
    repeat(rate.burst);
    for (int second = 0; second < 3; ++second) {
      wait(1s);
      repeat(rate.per_second);
    }
    EXPECT_EQ(client.goaway, std::nullopt);
    repeat(1);
    expect_goaway(client, NGHTTP2_ENHANCE_YOUR_CALM);
    EXPECT_EQ(counted(flood), 1U);
    hang_up(client.peer);
  }

  void expect_bounded_frame(Rate Limits::* which, Event flood, const std::string& unit) {
    expect_bounded(which, flood, [&](std::uint32_t) { return unit; }, headers(1, for_origin({}, "PUT"), 0));
  }
};

TEST_F(Http2Floods, Resets) {
  expect_bounded(&Limits::resets, Event::reset_floods, [](auto id) { return headers(id, for_origin()) + cancel(id); });
}

TEST_F(Http2Floods, ResetsThatTheClientProvokes) {
  const auto expect = [&](auto unit) { expect_bounded(&Limits::provoked_resets, Event::provoked_reset_floods, unit); };
  expect([](auto id) { return headers(id, for_origin()) + window_update(id, largest_window); });
  expect([](auto id) { return headers(id, for_origin({{"content-length", "0"}}), 0) + data(id, "x"); });
  expect([](auto id) { return headers(id, request("GET", "a", "/#")); });
  expect([](auto id) { return headers(id, for_origin(Pairs(129, {"a", "b"}))); });
}

TEST_F(Http2Floods, PingsAndSettings) {
  expect_bounded_frame(&Limits::pings, Event::ping_floods, ping());
  expect_bounded_frame(&Limits::settings, Event::settings_floods, setting(4, 1));
}

TEST_F(Http2Floods, Priorities) {
  expect_bounded_frame(&Limits::priorities, Event::priority_floods, priority_update(1, "i"));
  expect_bounded_frame(&Limits::priorities, Event::priority_floods, frame(NGHTTP2_PRIORITY, 0, 3, octets(0, 5)));
}

TEST_F(Http2Floods, FramesThatCarryNothing) {
  for (const std::string& unit : {data(1, ""), data(1, octets(0x100, 2), NGHTTP2_FLAG_PADDED), frame(0x55, 0, 0)}) {
    expect_bounded_frame(&Limits::empty_frames, Event::empty_frame_floods, unit);
  }
}

TEST_F(Http2Floods, WindowsThatOpenByAFewBytes) {
  expect_bounded(
      &Limits::tiny_windows, Event::tiny_window_floods, [](auto) { return window_update(1, 1); },
      setting(4, 0) + headers(1, for_file("/large")));
}

TEST_F(Http2Floods, ShortContinuations) {
  expect_bounded(&Limits::short_continuations, Event::continuation_floods, [](auto id) {
    return frame(NGHTTP2_HEADERS, end_stream, id) + frame(NGHTTP2_CONTINUATION, end_headers, id, block(for_file()));
  });
}

TEST_F(Http2Floods, ABlockThatNeverEnds) {
  Client& client = tell(greet(), frame(NGHTTP2_HEADERS, 0, 1));
  for (int i = 0; i < 32; ++i) tell(client, frame(NGHTTP2_CONTINUATION, 0, 1));
  EXPECT_EQ(client.goaway, std::nullopt);
  expect_goaway(tell(client, frame(NGHTTP2_CONTINUATION, 0, 1)), NGHTTP2_ENHANCE_YOUR_CALM);
  EXPECT_EQ(counted(Event::continuation_floods), 1U);
}

TEST_F(Http2Floods, ABlockThatDecodesToMegabytes) {
  const std::string text = block(for_origin()) + "\x40\x01x" + hpack_string(std::string(4000, 'x'));
  expect_goaway(tell(greet(), frame(NGHTTP2_HEADERS, end_headers, 1, text + std::string(1000, '\xbe'))),
                NGHTTP2_ENHANCE_YOUR_CALM);
  EXPECT_EQ(counted(Event::field_floods), 1U);
}

TEST_F(Http2Floods, AnswersThatTheClientDoesNotRead) {
  limits_.unsent_frames = 10;
  Client& client = open();
  client.peer.reading = false;
  fetch(client, for_file("/large"));
  const std::size_t queued = client.peer.queued;
  for (int i = 0; i < 10; ++i) tell(client, ping());
  EXPECT_EQ(client.peer.queued, queued);
  read_on(tell(client, ping()));
  expect_goaway(client, NGHTTP2_ENHANCE_YOUR_CALM);
  EXPECT_EQ(counted(Event::unsent_frame_floods), 1U);
}

TEST_F(Http2Floods, WhatGoesWithUsefulWorkIsNoFlood) {
  limits_.priorities = limits_.tiny_windows = limits_.short_continuations = limits_.empty_frames = rate;
  Client& client = tell(greet(), setting(4, 0) + headers(1, for_file("/large")));
  for (std::uint32_t stream = 3; stream < 100; stream += 2) {
    tell(client, window_update(1, 1000));
    tell(client, window_update(1, 1));
    tell(client, headers(stream, for_file("/b.txt", {{"x", std::string(20'000, 'x')}}), 0) +
                     data(stream, "", end_stream) + priority_update(stream, "u=1") + window_update(stream, 3) +
                     window_update(0, 3));
    ASSERT_TRUE(client[stream].ended);
  }
}

using Http2Deadlines = Http2;

TEST_F(Http2Deadlines, ThePrefaceHasThirtySeconds) {
  Client& client = dial();
  wait(29s);
  EXPECT_FALSE(tell(client, NGHTTP2_CLIENT_MAGIC).goaway);
  wait(1s);
  expect_goaway(client, NGHTTP2_NO_ERROR);
  wait(30s);
  EXPECT_TRUE(client.peer.aborted);
  EXPECT_EQ(count(http::Event::linger_timeouts), 1U);
}

TEST_F(Http2Deadlines, SoHasAHeadHoweverItTrickles) {
  Client& client = greet();
  wait(70s);
  const std::string head = headers(1, for_file());
  for (std::size_t second = 0; second < 30; ++second) {
    EXPECT_FALSE(tell(client, second == 0 ? head.substr(0, 10) : head.substr(9 + second, 1)).goaway);
    wait(1s);
  }
  expect_goaway(client, NGHTTP2_ENHANCE_YOUR_CALM);
  EXPECT_EQ(count(http::Event::request_timeouts), 1U);
}

TEST_F(Http2Deadlines, OnlyRequestsKeepAConnectionOpen) {
  Client& client = greet();
  wait(74s);
  fetch(client, for_origin());
  wait(200s);
  give_response("late");
  wait(74s);
  expect_alive(client);
  wait(1s);
  expect_goaway(client, NGHTTP2_NO_ERROR);
  EXPECT_EQ(client.last_stream, 1U);
  EXPECT_EQ(count(http::Event::idle_timeouts), 1U);
  EXPECT_EQ(counted(Event::connection_errors), 0U);
}

TEST_F(Http2Deadlines, NorDoesOneUnfinishedHeadAfterAnother) {
  Client& client = tell(greet(), frame(NGHTTP2_HEADERS, end_stream, 1));
  for (std::uint32_t stream = 1; stream < 12; stream += 2) {
    wait(20s);
    tell(client, frame(NGHTTP2_CONTINUATION, end_headers, stream) + frame(NGHTTP2_HEADERS, end_stream, stream + 2));
  }
  expect_goaway(client, NGHTTP2_NO_ERROR);
  EXPECT_EQ(count(http::Event::idle_timeouts), 1U);
}

TEST_F(Http2Deadlines, AStreamWhoseWindowStaysShutIsReset) {
  for (const std::uint32_t shut : {0U, 1U}) {
    Client& client = tell(greet(), headers(1, for_file("/large")) + window_update(1 - shut, 500'000));
    wait(59s);
    tell(client, window_update(shut, 1024));
    wait(59s);
    EXPECT_EQ(client[1].reset, std::nullopt);
    wait(1s);
    EXPECT_EQ(client[1].reset, NGHTTP2_CANCEL);
    expect_alive(client);
  }
  EXPECT_EQ(counted(Event::streams_stalled), 2U);
}

TEST_F(Http2Deadlines, OneThatWaitsItsTurnIsNot) {
  keep({.body = large_});
  Client& client =
      tell(greet(), setting(4, 400'000) + headers(1, for_origin({{"priority", "u=0"}})) + headers(3, for_origin()));
  for (int i = 0; i < 4; ++i) {
    wait(50s);
    tell(client, window_update(0, 1024));
  }
  EXPECT_EQ(client[3].body, "");
  EXPECT_TRUE(tell(client, window_update(0, 800'000))[3].ended);
}

TEST_F(Http2Deadlines, AClientThatStopsReadingIsReset) {
  Client& client = open();
  client.peer.reading = false;
  fetch(client, for_file("/large"));
  for (int i = 0; i < 4; ++i) {
    wait(50s);
    ASSERT_FALSE(client.peer.aborted);
    client.peer.read(1024);
  }
  wait(120s);
  EXPECT_TRUE(client.peer.aborted);
  EXPECT_EQ(count(http::Event::send_timeouts), 1U);
}

TEST_F(Http2Deadlines, TheDiskHasTenSeconds) {
  service_runs_ = false;
  Client& client = greet();
  fetch(client, for_file());
  wait(9s);
  EXPECT_EQ(client[1].status(), "(no head)");
  wait(1s);
  EXPECT_EQ(client[1].status(), "503");
}

}  // namespace
}  // namespace headway::http::v2
