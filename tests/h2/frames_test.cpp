// The framing layer and its errors (RFC 9113 §3 to §6, RFC 7541, RFC 9218 §7.1).
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

class Http2Frames : public Http2 {
 protected:
  struct Case {
    const char* rule;
    std::string frames;
  };

  // Each on a connection of its own, whole and then a byte at a time.
  template <typename Check>
  void for_each(const std::vector<Case>& cases, Check check) {
    for (const auto& [rule, frames] : cases) {
      for (const std::size_t step : {frames.size(), frames.size() < 200 ? std::size_t{1} : 1000}) {
        SCOPED_TRACE(rule);
        Client& client = greet();
        for (std::size_t at = 0; at < frames.size(); at += step) tell(client, frames.substr(at, step));
        check(client);
        hang_up(client.peer);
      }
    }
  }

  void expect_connection_errors(std::uint32_t code, const std::vector<Case>& cases) {
    for_each(cases, [&](Client& client) { expect_goaway(client, code); });
    EXPECT_EQ(counted(Event::connection_errors), 2 * cases.size());
  }

  // Of stream 1.
  void expect_stream_errors(std::uint32_t code, const std::vector<Case>& cases) {
    for_each(cases, [&](Client& client) {
      EXPECT_EQ(client[1].reset, code);
      EXPECT_EQ(tell(client, headers(3, for_file()))[3].body, "0123456789");
      expect_alive(client);
    });
  }

  const std::string fields_ = block(for_origin());
  // Stream 1 in each state: no origin answers here.
  const std::string open_ = headers(1, for_origin({}, "PUT"), 0);
  const std::string half_closed_ = headers(1, for_origin());
  const std::string unfinished_ = frame(NGHTTP2_HEADERS, end_stream, 1, fields_);
  const std::string weight_ = octets(0, 4) + "x";
};

TEST_F(Http2Frames, OurPrefaceComesFirstAndStatesTheBounds) {
  Client& client = tell(dial(), "");
  EXPECT_EQ(client.types.at(0), NGHTTP2_SETTINGS);
  using testing::Pair;
  EXPECT_THAT(client.settings, testing::ElementsAre(Pair(3, 128), Pair(6, 32'768), Pair(9, 1)));
}

TEST_F(Http2Frames, AnyOtherPrefaceIsAProtocolError) {
  for (const std::string& start :
       {get_request("/"), NGHTTP2_CLIENT_MAGIC + ping(), NGHTTP2_CLIENT_MAGIC + settings_ack}) {
    expect_goaway(tell(dial(), start), NGHTTP2_PROTOCOL_ERROR);
  }
}

TEST_F(Http2Frames, ProtocolErrors) {
  expect_connection_errors(
      NGHTTP2_PROTOCOL_ERROR,
      {
          {"4.3 a frame inside a block", unfinished_ + frame(NGHTTP2_PRIORITY, 0, 1, weight_)},
          {"4.3 two blocks at once", unfinished_ + headers(3, for_origin())},
          {"5.1 DATA when idle", data(1, "x")},
          {"5.1 RST_STREAM when idle", cancel(1)},
          {"5.1 WINDOW_UPDATE when idle", window_update(1, 1)},
          {"5.1.1 an even stream", headers(2, for_origin())},
          {"5.1.1 a lower stream", headers(5, for_origin()) + headers(3, for_origin())},
          {"5.1.1 the first stream, late", headers(3, for_origin()) + half_closed_},
          {"5.5 an extension inside a block", unfinished_ + frame(0x55, 0, 1)},
          {"6.1 DATA on 0", data(0, "x")},
          {"6.1 too much padding", open_ + data(1, "\x04pad", NGHTTP2_FLAG_PADDED)},
          {"6.2 HEADERS on 0", headers(0, for_origin())},
          {"6.2 too much padding", frame(NGHTTP2_HEADERS, end_headers | NGHTTP2_FLAG_PADDED, 1, "\xff" + fields_)},
          {"6.3 PRIORITY on 0", frame(NGHTTP2_PRIORITY, 0, 0, weight_)},
          {"6.4 RST_STREAM on 0", cancel(0)},
          {"6.5 SETTINGS on a stream", frame(NGHTTP2_SETTINGS, 0, 1)},
          {"6.5.2 ENABLE_PUSH", setting(2, 2)},
          {"6.5.2 MAX_FRAME_SIZE too low", setting(5, 16'383)},
          {"6.5.2 MAX_FRAME_SIZE too high", setting(5, 1U << 24U)},
          {"6.7 PING on a stream", frame(NGHTTP2_PING, 0, 1, "12345678")},
          {"6.8 GOAWAY on a stream", frame(NGHTTP2_GOAWAY, 0, 1, octets(0, 8))},
          {"6.9 no increment", window_update(0, 0)},
          {"6.10 WINDOW_UPDATE inside a block", open_ + frame(NGHTTP2_HEADERS, 0, 3) + window_update(1, 0)},
          {"6.10 CONTINUATION of nothing", frame(NGHTTP2_CONTINUATION, end_headers, 1)},
          {"6.10 CONTINUATION after the end", half_closed_ + frame(NGHTTP2_CONTINUATION, end_headers, 1)},
          {"6.10 CONTINUATION on 0", unfinished_ + frame(NGHTTP2_CONTINUATION, end_headers, 0)},
          {"8.4 PUSH_PROMISE", open_ + frame(NGHTTP2_PUSH_PROMISE, end_headers, 1, octets(2, 4) + fields_)},
          {"9218 2.1 a bad value", setting(9, 2)},
          {"9218 2.1 a change", setting(9, 1)},
          {"9218 7.1 on a stream", open_ + frame(NGHTTP2_PRIORITY_UPDATE, 0, 1, octets(1, 4))},
          {"9218 7.1 of stream 0", priority_update(0, "u=1")},
          {"9218 7.1 of a push", priority_update(2, "u=1")},
      });
}

TEST_F(Http2Frames, FrameSizeErrors) {
  expect_connection_errors(NGHTTP2_FRAME_SIZE_ERROR,
                           {
                               {"4.2 DATA", open_ + data(1, std::string(16'385, 'x'))},
                               {"4.2 HEADERS", frame(NGHTTP2_HEADERS, end_headers, 1, std::string(16'385, '\x82'))},
                               {"4.2 CONTINUATION", unfinished_ + frame(NGHTTP2_CONTINUATION, end_headers, 1,
                                                                        block({{"x", std::string(16'384, 'x')}}))},
                               {"4.2 an extension", frame(0x55, 0, 0, std::string(16'385, 'x'))},
                               {"4.2 no room for a pad length", open_ + data(1, "", NGHTTP2_FLAG_PADDED)},
                               {"4.2 none in HEADERS", frame(NGHTTP2_HEADERS, end_headers | NGHTTP2_FLAG_PADDED, 1)},
                               {"4.2 none for a priority", frame(NGHTTP2_HEADERS, NGHTTP2_FLAG_PRIORITY, 1, "1234")},
                               {"6.3 when idle, which no reset may name", frame(NGHTTP2_PRIORITY, 0, 1, "1234")},
                               {"6.4", open_ + frame(NGHTTP2_RST_STREAM, 0, 1, "123")},
                               {"6.5 an ACK with settings", frame(NGHTTP2_SETTINGS, NGHTTP2_FLAG_ACK, 0, "123456")},
                               {"6.5 half a setting", frame(NGHTTP2_SETTINGS, 0, 0, "123")},
                               {"6.7", frame(NGHTTP2_PING, 0, 0, "1234567")},
                               {"6.8", frame(NGHTTP2_GOAWAY, 0, 0, "1234567")},
                               {"6.9", frame(NGHTTP2_WINDOW_UPDATE, 0, 0, "123")},
                               {"9218 7.1", frame(NGHTTP2_PRIORITY_UPDATE, 0, 0, "123")},
                           });
}

TEST_F(Http2Frames, FlowControlErrors) {
  expect_connection_errors(NGHTTP2_FLOW_CONTROL_ERROR,
                           {
                               {"6.5.2", setting(4, largest_window + 1)},
                               {"6.9.1", window_update(0, largest_window)},
                               {"6.9.2", open_ + window_update(1, largest_window - 65'535) + setting(4, 65'536)},
                           });
  Client& client = tell(greet(), open_ + window_update(1, largest_window));
  EXPECT_EQ(client[1].reset, NGHTTP2_FLOW_CONTROL_ERROR);
  expect_alive(client);
}

TEST_F(Http2Frames, CompressionErrors) {
  const auto with = [](const std::string& text) { return frame(NGHTTP2_HEADERS, end_headers | end_stream, 1, text); };
  expect_connection_errors(NGHTTP2_COMPRESSION_ERROR,
                           {
                               {"2.3.3 an index beyond the tables", with(fields_ + "\xc6")},
                               {"4.2 a late change of size", with(fields_ + octets(0x21, 1))},
                               {"5.2 long padding", with(fields_ + "\x40\x01x\x82\x1f\xff")},
                               {"5.2 EOS", with(fields_ + "\x40\x01x\x84\xff\xff\xff\xff")},
                               {"6.1 index 0", with(fields_ + "\x80")},
                               {"6.3 too large a table", with("\x3f\xe2\x1f" + fields_)},
                               {"9113 4.3 a block cut short", with(fields_.substr(0, fields_.size() - 1))},
                           });
}

TEST_F(Http2Frames, FramesOnAStreamThatTheClientHasEnded) {
  expect_connection_errors(NGHTTP2_STREAM_CLOSED, {{"5.1 HEADERS after RST_STREAM", open_ + cancel(1) + half_closed_}});
  expect_stream_errors(NGHTTP2_STREAM_CLOSED,
                       {{"6.1 DATA after RST_STREAM", open_ + cancel(1) + data(1, "x") + data(1, "y")}});

  Client& client = greet();
  ASSERT_TRUE(fetch(client, for_file()).ended && fetch(client, for_file()).ended);
  EXPECT_EQ(tell(client, data(1, "x"))[1].reset, NGHTTP2_STREAM_CLOSED);
  expect_goaway(tell(client, headers(3, for_file())), NGHTTP2_STREAM_CLOSED);
  EXPECT_EQ(client.last_stream, 3U);
}

TEST_F(Http2Frames, AnErrorOfOneStreamSparesTheConnection) {
  expect_stream_errors(NGHTTP2_STREAM_CLOSED, {{"5.1 DATA", half_closed_ + data(1, "x") + data(1, "y")},
                                               {"5.1 HEADERS", half_closed_ + half_closed_}});
  expect_stream_errors(NGHTTP2_FRAME_SIZE_ERROR, {{"6.3 short", open_ + frame(NGHTTP2_PRIORITY, 0, 1, "1234")},
                                                  {"6.3 long", open_ + frame(NGHTTP2_PRIORITY, 0, 1, "123456")}});
  expect_stream_errors(NGHTTP2_PROTOCOL_ERROR, {{"6.9", open_ + window_update(1, 0)},
                                                {"6.9 the reserved bit", open_ + window_update(1, 1U << 31U)}});
  EXPECT_EQ(counted(Event::stream_errors), 12U);
  EXPECT_EQ(counted(Event::streams_cancelled), 0U);
}

// §4.3 and §6.9.
TEST_F(Http2Frames, AFrameAfterTheEndOfItsStreamStillCountsForTheConnection) {
  Client& client = tell(greet(), half_closed_ + frame(NGHTTP2_HEADERS, end_headers, 1, "\x40\x01x\x01y"));
  tell(client, frame(NGHTTP2_HEADERS, end_headers | end_stream, 3, fields_ + "\xbe"));
  ASSERT_EQ(client.goaway, std::nullopt);
  EXPECT_EQ(cache::first_value(call().request.fields.view(), "x"), "y");

  const std::size_t credit = client[0].credit;
  for (int i = 0; i < 32; ++i) tell(client, data(3, std::string(16'384, 'x')));
  EXPECT_EQ(client[0].credit - credit, 32U * 16'384);
}

TEST_F(Http2Frames, WhatCrossesOurResetIsDroppedButStillDecoded) {
  Client& client = greet();
  EXPECT_EQ(fetch(client, request("PUT", "files", "/#"), 0).reset, NGHTTP2_PROTOCOL_ERROR);
  tell(client, data(1, "late") + frame(NGHTTP2_HEADERS, end_headers | end_stream, 1, "\x40\x01x\x01y"));
  tell(client, frame(NGHTTP2_HEADERS, end_headers | end_stream, 3, fields_ + "\xbe"));
  EXPECT_EQ(cache::first_value(call().request.fields.view(), "x"), "y");
}

TEST_F(Http2Frames, WhatIsUnknownOrHarmlessIsLetPass) {
  const std::string padded = "\x03" + weight_ + fields_ + octets(0, 3);
  for_each(
      {
          {"4.1 an unknown type", frame(0x55, 0xff, 7, "x")},
          {"4.1 unknown flags", frame(NGHTTP2_WINDOW_UPDATE, 0xff, 0, octets(1, 4))},
          {"4.1 the reserved bit", frame(NGHTTP2_SETTINGS, 0, 1U << 31U)},
          {"4.2 a full frame", open_ + data(1, std::string(16'384, 'x'))},
          {"5.1 PRIORITY when idle", frame(NGHTTP2_PRIORITY, 0, 9, weight_) + half_closed_},
          {"5.1 when half closed", half_closed_ + window_update(1, 1) + frame(NGHTTP2_PRIORITY, 0, 1, weight_)},
          {"5.1 when closed", open_ + cancel(1) + window_update(1, 1) + cancel(1) + priority_update(1, "i")},
          {"6.2 padding and a weight", frame(NGHTTP2_HEADERS, end_headers | NGHTTP2_FLAG_PADDED | 0x20, 1, padded)},
          {"6.5.2 an unknown setting", setting(0x55, 1)},
          {"6.7 an acknowledgement", frame(NGHTTP2_PING, NGHTTP2_FLAG_ACK, 0, "87654321")},
          {"6.10 empty fragments", unfinished_ + frame(9, 0, 1) + frame(9, end_headers, 1)},
          {"7 an unknown code", open_ + frame(NGHTTP2_RST_STREAM, 0, 1, "what")},
          {"9218 7 a value that cannot be read", priority_update(1, "u=;") + half_closed_},
      },
      [&](Client& client) {
        expect_alive(client);
        EXPECT_EQ(client[1].reset, std::nullopt);
      });
}

TEST_F(Http2Frames, AStreamOverTheBoundIsRefusedAndTheOthersGoOn) {
  limits_.streams = 2;
  for (const std::string& start : {preface, preface + settings_ack}) {
    Client& client = tell(dial(), start);
    fetch(client, for_origin());
    fetch(client, for_origin());
    EXPECT_EQ(fetch(client, for_origin({}, "PUT"), 0).reset, NGHTTP2_REFUSED_STREAM);
    tell(client, data(5, "late"));
    give_response("second");
    EXPECT_EQ(client[3].body, "second");
    EXPECT_EQ(fetch(client, for_file()).status(), "200");
  }
  EXPECT_EQ(counted(Event::streams_refused), 2U);
}

TEST_F(Http2Frames, AClientThatLeavesStillGetsItsAnswers) {
  for (const bool by_goaway : {true, false}) {
    Client& client = greet();
    fetch(client, for_origin());
    client.peer.sends_fin = !by_goaway;
    tell(client, by_goaway ? frame(NGHTTP2_GOAWAY, 0, 0, octets(0, 8)) : "");
    EXPECT_FALSE(client.peer.closed);
    give_response("bye");
    EXPECT_EQ(client[1].body, "bye");
    expect_goaway(client, NGHTTP2_NO_ERROR);
  }
}

}  // namespace
}  // namespace headway::http::v2
