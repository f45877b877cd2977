// A request's content, and the windows that we give for it.
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

class Http2Uploads : public Http2 {
 protected:
  std::uint32_t put(const Pairs& fields = {}) {
    fetch(client_, for_origin(fields, "PUT"), 0);
    return client_.next_stream - 2;
  }

  std::size_t window(std::uint32_t stream) { return 65'535 + client_[stream].credit - sent_[stream]; }

  // One round trip's worth, as far as the windows allow. Returns its size.
  std::size_t send_round(std::uint32_t stream, const std::string& content) {
    std::string frames;
    const std::size_t size = std::min({window(0), window(stream), content.size() - sent_[stream]});
    for (std::size_t at = 0; at < size; at += 16'384) {
      frames += data(stream, content.substr(sent_[stream] + at, std::min<std::size_t>(16'384, size - at)));
    }
    sent_[stream] += size;
    sent_[0] += size;
    tell(client_, frames);
    return size;
  }

  std::size_t send_all(std::uint32_t stream, const std::string& content) {
    std::size_t rounds = 0;
    while (send_round(stream, content) > 0) ++rounds;
    return rounds;
  }

  Client& client_ = open();
  std::map<std::uint32_t, std::size_t> sent_;
  const std::string content_ = noise(4 * mebibyte);
};

TEST_F(Http2Uploads, ContentArrivesWithoutItsPaddingOrTrailers) {
  put();
  EXPECT_TRUE(call().request.terms.has_content && !call().request.terms.content_length);
  tell(client_, data(1, "ab") + data(1,
                                     "\x02"
                                     "cd" +
                                         octets(0, 2),
                                     NGHTTP2_FLAG_PADDED));
  EXPECT_FALSE(call().complete);
  tell(client_, headers(1, {{"trailer", "x"}}));
  EXPECT_TRUE(call().complete && call().content == "abcd");
  give_response("done");
  EXPECT_TRUE(client_[1].ended && !client_[1].reset);
}

TEST_F(Http2Uploads, TheWindowGrowsWhileTheOriginKeepsUp) {
  put({{"content-length", "4194304"}});
  // 64, 128 and 256 KiB, and then at least three quarters of 512 each time.
  EXPECT_LE(send_all(1, content_), 3U + 10);
  EXPECT_LE(window(1), 512 * kibibyte);
  tell(client_, data(1, "", end_stream));
  EXPECT_TRUE(call().complete && call().content == content_);
}

TEST_F(Http2Uploads, AnOriginThatDoesNotReadHoldsBackOnlyItsOwnStream) {
  orders_.reading = false;
  send_all(put(), content_);
  Call& stalled_call = call();
  EXPECT_LE(sent_[1], 256 * kibibyte);
  wait(200s);
  EXPECT_EQ(client_[1].status(), "(no head)");
  EXPECT_EQ(fetch(client_, for_file("/large")).body, large_);

  orders_.reading = true;
  orders_.on_progress(*stalled_call.line);
  settle();
  send_all(1, content_);
  tell(client_, data(1, "", end_stream));
  EXPECT_TRUE(stalled_call.complete && stalled_call.content == content_);
}

TEST_F(Http2Uploads, UploadsThatGrowAndThenStallLeaveRoomForAnother) {
  for (int i = 0; i < 8; ++i) {
    orders_.reading = true;
    const std::uint32_t stream = put();
    for (int round = 0; round < 4; ++round) send_round(stream, content_);
    orders_.reading = false;
    send_all(stream, content_);
    ASSERT_EQ(window(stream), 0U);
  }
  EXPECT_LT(window(0), mebibyte);
  orders_.reading = true;
  send_all(put(), content_);
  EXPECT_TRUE(call().content == content_);
}

TEST_F(Http2Uploads, AStreamThatGoesGivesBackTheConnectionsWindow) {
  orders_.reading = false;
  while (window(0) > 0) send_all(put(), content_);
  EXPECT_LE(used("http2_memory"), (2 * mebibyte) + (256 * kibibyte));
  wait(200s);
  EXPECT_EQ(count(http::Event::request_timeouts), 0U);
  for (std::uint32_t stream = 1; stream < client_.next_stream; stream += 2) tell(client_, cancel(stream));
  EXPECT_GE(window(0), 3 * mebibyte / 2);
}

TEST_F(Http2Uploads, MoreThanTheWindowIsAFlowControlError) {
  orders_.reading = false;
  send_all(put(), content_);
  EXPECT_EQ(tell(client_, data(1, "x", end_stream))[1].reset, NGHTTP2_FLOW_CONTROL_ERROR);
  EXPECT_FALSE(call().complete);
}

TEST_F(Http2Uploads, AnOriginNeverGetsTheWholeOfAMalformedRequest) {
  const std::vector<std::function<std::string(std::uint32_t)>> endings{
      [](auto id) { return data(id, "c") + data(id, "d", end_stream); },
      [](auto id) { return data(id, "cd", end_stream); },
      [](auto id) { return data(id, "", end_stream); },
      [](auto id) { return headers(id, {{"a", "b"}}); },
      [](auto id) { return data(id, "c") + headers(id, {{"a", "b"}}, 0); },
      [](auto id) { return data(id, "c") + headers(id, {{":path", "/"}}); },
      [](auto id) { return data(id, "c") + headers(id, {{"a", "\r\n"}}); },
  };
  for (const auto& ending : endings) {
    const std::uint32_t stream = put({{"content-length", "3"}});
    EXPECT_EQ(tell(client_, data(stream, "ab") + ending(stream))[stream].reset, NGHTTP2_PROTOCOL_ERROR);
    EXPECT_EQ(call().content, "ab");
    EXPECT_TRUE(call().line == nullptr && !call().complete);
  }
}

TEST_F(Http2Uploads, NorOfOneThatIsBrokenOff) {
  tell(client_, data(put(), "ab") + cancel(1));
  EXPECT_TRUE(call().line == nullptr && !call().complete);
  tell(client_, data(put(), "ab"));
  client_.peer.sends_fin = true;
  EXPECT_EQ(tell(client_, "")[3].status(), "400");
  EXPECT_TRUE(call().line == nullptr && !call().complete);
}

TEST_F(Http2Uploads, TheClientsTimeRunsOnlyOnceItHasIts100) {
  put({{"expect", "100-continue"}});
  wait(100s);
  give_interim(100, "Continue\r\n");
  wait(59s);
  EXPECT_EQ(client_[1].status(), "100");
  tell(client_, data(1, "x"));
  wait(59s);
  EXPECT_EQ(client_[1].status(), "100");
  wait(1s);
  EXPECT_EQ(client_[1].status(), "408");
  EXPECT_TRUE(call().line == nullptr && !call().complete);
}

TEST_F(Http2Uploads, AnEarlyAnswerIsGivenWholeAndThenTheClientIsStopped) {
  put();
  give_head("", Extent::unknown);
  give("echo");
  tell(client_, data(1, "more"));
  EXPECT_EQ(call().content, "more");
  give_end();
  EXPECT_TRUE(client_[1].ended && client_[1].body == "echo");
  wait(1s);
  EXPECT_EQ(client_[1].reset, std::nullopt);
  wait(1s);
  EXPECT_EQ(client_[1].reset, NGHTTP2_NO_ERROR);
}

TEST_F(Http2Uploads, ContentThatNobodyWantsIsDroppedUpToAMebibyte) {
  for (const std::size_t size : {mebibyte, mebibyte + 1}) {
    const Answer& answer = fetch(client_, request("PUT", "files", "/"), 0);
    const std::uint32_t stream = client_.next_stream - 2;
    send_all(stream, content_.substr(0, size));
    tell(client_, data(stream, "", end_stream));
    EXPECT_EQ(sent_[stream], size);
    EXPECT_EQ(answer.status(), "405");
    EXPECT_EQ(answer.reset, size == mebibyte ? std::nullopt : std::optional<std::uint32_t>{NGHTTP2_NO_ERROR});
  }
}

}  // namespace
}  // namespace headway::http::v2
