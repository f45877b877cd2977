// A request's content on its way to the proxy service.
#include "tests/http/proxied.hpp"

namespace headway::http {
namespace {

class Uploads : public ProxiedEdge {
 protected:
  static std::string put(const std::string& fields) { return "PUT / HTTP/1.1\r\nHost: a\r\n" + fields + "\r\n\r\n"; }

  void expect_abandoned(Peer& peer, int status) {
    const Reply reply = take_reply(peer);
    EXPECT_EQ(reply.status, status);
    EXPECT_EQ(reply["Connection"], "close");
    EXPECT_TRUE(peer.closed);
    EXPECT_EQ(call().line, nullptr);
    EXPECT_FALSE(call().complete);
  }

  const std::string chunked_ = put("Transfer-Encoding: chunked");
};

TEST_F(Uploads, ContentArrivesWholeAtEverySplitAndTheNextRequestAfterIt) {
  for (const std::string& request :
       {put("Content-Length: 5") + "ab\r\nc", chunked_ + "2;x=\"y\"\r\nab\r\n3\r\n\r\nc\r\n0\r\nTrailer: z\r\n\r\n"}) {
    const std::string bytes = request + get_request("/next");
    for (std::size_t split = 0; split < request.size() + 3; ++split) {
      SCOPED_TRACE(bytes.substr(0, split));
      Peer& peer = send(bytes.substr(0, split));
      ASSERT_EQ(!orders_.open.empty() && call().complete, split >= request.size());
      send(peer, bytes.substr(split));
      ASSERT_EQ(call().content, "ab\r\nc");
      ASSERT_TRUE(call().complete);
      give_response("done");
      ASSERT_EQ(take_reply(peer)["Connection"], "(none)");
      ASSERT_EQ(call().request.target, "/next");
      hang_up(peer);
      settle();
    }
  }
}

TEST_F(Uploads, TheOrderSaysHowLongTheContentIs) {
  send(put("Content-Length: 17179869184") + "abc");  // the default limit
  EXPECT_EQ(call().request.terms.content_length, 17'179'869'184U);
  send(put("Content-Length: 4294967299") + "abc");
  EXPECT_EQ(call().request.terms.content_length, 4'294'967'299U);
  EXPECT_FALSE(call().complete);
  send(chunked_);
  EXPECT_TRUE(call().request.terms.has_content && !call().request.terms.content_length);
  send(put("Content-Length: 0"));
  EXPECT_TRUE(call().complete && !call().request.terms.has_content);
}

TEST_F(Uploads, AnOriginThatDoesNotReadHoldsTheClientBackForAsLongAsItLikes) {
  const std::string content = noise(2 * mebibyte);
  for (const std::string& request :
       {put("Content-Length: 2097152") + content, chunked_ + "200000\r\n" + content + "\r\n0\r\n\r\n"}) {
    orders_.reading = false;
    Peer& peer = send(request);
    EXPECT_LT(request.size() - peer.unsent.size(), 65 * kibibyte);
    pass(2h);

    orders_.reading = true;
    orders_.on_progress(line());
    settle();
    EXPECT_TRUE(call().complete && call().content == content);
    give_response("done");
    EXPECT_EQ(take_reply(peer).body, "done");
  }
}

TEST_F(Uploads, TheResponseMayFlowWhileTheContentDoes) {
  Peer& peer = send(put("Content-Length: 4") + "ab");
  give_head("Content-Length: 4\r\n", Extent::stated);
  give("AB");
  EXPECT_TRUE(peer.received.ends_with("AB"));
  send(peer, "cd");
  EXPECT_TRUE(call().complete && call().content == "abcd");
  give("CD");
  give_end();
  EXPECT_EQ(take_reply(peer).body, "ABCD");
}

TEST_F(Uploads, ContentLeftByAnEarlyAnswerIsNeverReadAsARequest) {
  for (const int status : {200, 502}) {
    Peer& peer = send(put("Content-Length: 1000") + "ab");
    status == 200 ? give_response("no") : give_failure();
    send(peer, get_request("/inside"));
    expect_abandoned(peer, status);
    EXPECT_EQ(call().request.method, "PUT");
    EXPECT_EQ(peer.unsent, "");
  }
}

// RFC 9110 §10.1.1.
TEST_F(Uploads, AClientThatExpectsA100IsTimedOnlyOnceItHasOne) {
  Peer& peer = send(put("Expect: 100-continue\r\nContent-Length: 2"));
  EXPECT_EQ(cache::first_value(call().request.fields.view(), "expect"), "100-continue");
  pass(2h);
  give_interim(100, "Continue\r\n");
  EXPECT_EQ(std::exchange(peer.received, ""), "HTTP/1.1 100 Continue\r\n\r\n");
  send(peer, "ab");
  give_response("done");
  EXPECT_EQ(take_reply(peer).body, "done");

  send(peer, put("Expect: 100-continue\r\nContent-Length: 2"));
  give_interim(100, "Continue\r\n");
  peer.received.clear();
  pass(stall_timeout);
  expect_abandoned(peer, 408);
}

TEST_F(Uploads, OnlyAnUploadThatStallsTimesOut) {
  Peer& peer = send(put("Content-Length: 10"));
  for (int i = 0; i < 4; ++i) {
    pass(59s);
    send(peer, "a");
  }
  EXPECT_FALSE(peer.closed);
  pass(stall_timeout);
  expect_abandoned(peer, 408);
  EXPECT_EQ(count(Event::request_timeouts), 1U);
}

TEST_F(Uploads, AFinBeforeTheEndIsABadRequest) {
  for (const std::string& request :
       {put("Connection: close\r\nContent-Length: 3") + "ab", chunked_ + "2\r\nab\r\n0\r\n"}) {
    Peer& peer = connect();
    peer.sends_fin = true;
    expect_abandoned(send(peer, request), 400);
  }
}

// RFC 9112 §9.5.
TEST_F(Uploads, AClientThatGivesUpAtAnEarlyHeadStillGetsTheBody) {
  Peer& peer = send(put("Content-Length: 1000") + "ab");
  give_head("Content-Length: 2\r\n", Extent::stated);
  peer.sends_fin = true;
  settle();
  give("no");
  give_end();
  expect_abandoned(peer, 200);
}

TEST_F(Uploads, AMalformedChunkNeverCompletesTheRequest) {
  for (const std::string rest : {"x\r\n", "1\nA\r\n0\r\n\r\n", "1\r\nAB\r\n0\r\n\r\n", "0\r\nX: y\n\r\n", "0\r\n\n",
                                 "1;a\nb\r\nA\r\n0\r\n\r\n", "10000000000000000\r\n"}) {
    SCOPED_TRACE(rest);
    expect_abandoned(send(send(chunked_ + "2\r\nab\r\n"), rest + get_request("/inside")), 400);
    EXPECT_EQ(call().request.method, "PUT");
  }
  expect_abandoned(send(chunked_ + "1;" + std::string(2 * mebibyte, 'x')), 413);
}

TEST_F(Uploads, AFaultAfterTheHeadCutsTheResponse) {
  for (const bool malformed : {true, false}) {
    Peer& peer = send(chunked_ + "2\r\nab\r\n");
    give_head("", Extent::unknown);
    give("AB");
    if (malformed) send(peer, "x\r\n");
    pass(malformed ? 0s : stall_timeout);
    EXPECT_TRUE(peer.closed && peer.received.ends_with("2\r\nAB\r\n"));
    EXPECT_TRUE(call().line == nullptr && !call().complete);
  }
}

TEST_F(Uploads, AClientThatVanishesLeavesTheRequestIncomplete) {
  hang_up(send(chunked_ + "2\r\nab\r\n"));
  settle();
  EXPECT_TRUE(call().line == nullptr && !call().complete);
}

}  // namespace
}  // namespace headway::http
