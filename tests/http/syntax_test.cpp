// What RFC 9112 says of a request's syntax and framing.
#include "tests/http/edge.hpp"

namespace headway::http {
namespace {

using namespace std::string_literals;

class Syntax : public Edge {
 protected:
  // Whole, and then a byte at a time. A good request follows, which must get no answer.
  void expect_refusal(const std::string& request, int status) {
    SCOPED_TRACE(testing::PrintToString(request.substr(0, 100)));
    const std::string bytes = request + get_request("/a.txt");
    Peer& trickling = connect();
    const std::size_t step = 1 + (bytes.size() / 200);
    for (std::size_t i = 0; i < bytes.size(); i += step) send(trickling, bytes.substr(i, step));
    for (Peer* peer : {&send(bytes), &trickling}) {
      const Reply reply = take_reply(*peer);
      EXPECT_EQ(reply.status, status);
      EXPECT_EQ(reply["Connection"], "close");
      EXPECT_EQ(peer->received, "");
      EXPECT_EQ(peer->unsent, "");
      EXPECT_TRUE(peer->closed && !peer->aborted);
      hang_up(*peer);
    }
    EXPECT_EQ(in_use("exchanges") + in_use("long_heads"), 0U);
  }

  // At every split, `request` gets `status` and the request after it is understood.
  void expect_served(const std::string& request, int status) {
    const std::string bytes = request + get_request("/b.txt");
    for (std::size_t split = 0; split < request.size() + 3; ++split) {
      SCOPED_TRACE(testing::PrintToString(bytes.substr(0, split)));
      Peer& peer = send(send(bytes.substr(0, split)), bytes.substr(split));
      ASSERT_EQ(take_reply(peer).status, status);
      ASSERT_EQ(take_reply(peer).body, "bee");
      ASSERT_FALSE(peer.closed);
      hang_up(peer);
    }
  }

  const std::string chunked_ = "POST /a.txt HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n";
};

TEST_F(Syntax, ARequestMayBeSplitAtAnyByte) {
  expect_served(get_request("/a.txt?x=1", "Range:\tbytes=1-2 \r\nEmpty:\r\nBlank: \r\nText: caf\xc3\xa9\r\n"), 206);
}

TEST_F(Syntax, EmptyLinesBeforeARequestAreIgnored) {
  expect_served("\r\n\r\n" + get_request("/a.txt"), 200);
}

TEST_F(Syntax, ALaterMinorVersionIsReadAsOnePointOne) {
  expect_served("GET /a.txt HTTP/1.2\r\nHost: a\r\n\r\n", 200);
}

TEST_F(Syntax, AnOfferToUpgradeIsIgnored) {
  expect_served(get_request("/a.txt", "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\n"), 200);
}

TEST_F(Syntax, BodiesAreSkippedEvenIfTheyLookLikeRequests) {
  const std::string inner = "GET /a.txt HTTP/1.0\r\n\r\n";
  expect_served(get_request("/a.txt", "Content-Length: 23\r\n") + inner, 200);
  expect_served("PUT /a.txt HTTP/1.1\r\nHost: a\r\nContent-Length: 23\r\n\r\n" + inner, 405);
  expect_served(chunked_ + "17;a=\"b\"\r\n" + inner + "\r\n2\r\n\n\r\r\n0\r\nTrailer: x\r\n\r\n", 405);
  expect_served(get_request("/a.txt", "Transfer-Encoding: Chunked\r\n") + "0\r\n\r\n", 200);
}

TEST_F(Syntax, MalformedRequestLines) {
  for (const std::string& line : {"GET /a.txt"s,
                                  "GET"s,
                                  "GET  /a.txt HTTP/1.1"s,
                                  "GET /a.txt  HTTP/1.1"s,
                                  "GET /a b HTTP/1.1"s,
                                  "GET /a.txt HTTP/1.1 "s,
                                  " GET /a.txt HTTP/1.1"s,
                                  "GET\t/a.txt HTTP/1.1"s,
                                  "get /a.txt HTTP/1.1"s,
                                  "GET /a.txt http/1.1"s,
                                  "GET /a.txt RTSP/1.0"s,
                                  "GET /a.txt HTTP/1.10"s,
                                  "GET /a.txt HTTP/1"s,
                                  "GET a.txt HTTP/1.1"s,
                                  "GET * HTTP/1.1"s,
                                  "GET /a\0b HTTP/1.1"s,
                                  "GET /a\tb HTTP/1.1"s,
                                  "GET /a\rb HTTP/1.1"s,
                                  "GET /?a\rb HTTP/1.1"s,
                                  "GET /a\x7f HTTP/1.1"s,
                                  "GET /a#b HTTP/1.1"s,
                                  "GET ftp://a/a.txt HTTP/1.1"s,
                                  "GET http://user@a/a.txt HTTP/1.1"s,
                                  "GET http:///a.txt HTTP/1.1"s,
                                  "\x16\x03\x01\x02"s,
                                  "GET /a.txt HTTP/1.1\rX: y HTTP/1.1"s,
                                  "GET /a.txt\rHost: HTTP/1.1"s}) {
    expect_refusal(line + "\r\nHost: a\r\n\r\n", 400);
  }
}

TEST_F(Syntax, MalformedFields) {
  for (const std::string& field : {"X : y"s,
                                   "X y: z"s,
                                   ": y"s,
                                   "X"s,
                                   "X: y\r\n folded"s,
                                   "X: y\r\n\tfolded"s,
                                   "X: a\0b"s,
                                   "X: a\rb"s,
                                   "X: \rb"s,
                                   "X:\rY: z"s,
                                   "X: y\rY: z"s,
                                   "X: y\r"s,
                                   "\rX: y"s,
                                   "X: y\nY: z"s,
                                   "X\x80: y"s,
                                   "X: \x01"s,
                                   "Connection : close"s,
                                   "Content-Length : 0"s,
                                   "Transfer-Encoding : chunked"s,
                                   "Connection: close\rX: y"s,
                                   "Upgrade : x"s}) {
    expect_refusal(get_request("/a.txt", field + "\r\n"), 400);
  }
  expect_refusal("GET /a.txt HTTP/1.1\nHost: a\n\n", 400);
  expect_refusal("GET /a.txt HTTP/1.1\r\nHost: a\r\n\n", 400);
  expect_refusal("GET /a.txt HTTP/1.1\r\n Host: a\r\n\r\n", 400);
}

TEST_F(Syntax, ExactlyOneValidHost) {
  for (const std::string fields :
       {"", "Host: a\r\nHost: a\r\n", "Host:\r\n", "Host: a b\r\n", "Host: a/b\r\n", "Host: a:b\r\n", "Host: u@a\r\n",
        "Host: [::1\r\n", "Host: []\r\n", "Host: :80\r\n"}) {
    expect_refusal("GET /a.txt HTTP/1.1\r\n" + fields + "\r\n", 400);
  }
  expect_refusal("GET http://a/a.txt HTTP/1.1\r\n\r\n", 400);
  expect_served("GET /a.txt HTTP/1.1\r\nhOST: [2001:db8::1]:8080\r\n\r\n", 200);
}

TEST_F(Syntax, AmbiguousFraming) {
  for (const std::string fields :
       {"Content-Length: 1\r\nContent-Length: 2", "Content-Length: -1", "Content-Length: +1", "Content-Length: 1, 1",
        "Content-Length: 1 1", "Content-Length: 0x1", "Content-Length:", "Content-Length: 99999999999999999999",
        "Content-Length: 5\r\nTransfer-Encoding: chunked", "Transfer-Encoding: chunked\r\nContent-Length: 5",
        "Transfer-Encoding: gzip", "Transfer-Encoding: chunked, gzip", "Transfer-Encoding: xchunked",
        "Transfer-Encoding:", "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked"}) {
    expect_refusal(get_request("/a.txt", fields + "\r\n") + "0\r\n\r\n", 400);
  }
  expect_refusal("GET /a.txt HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400);
  expect_refusal(get_request("/a.txt", "Transfer-Encoding: gzip, chunked\r\n") + "0\r\n\r\n", 501);
}

TEST_F(Syntax, MalformedChunks) {
  for (const std::string body :
       {"x\r\n", "\r\n", "-1\r\n", "1\nA\r\n0\r\n\r\n", "1\r\nAB\r\n0\r\n\r\n", "1\r\nA\n0\r\n\r\n",
        "1\r\nAXX0\r\n\r\n", "1;a\nb\r\nA\r\n0\r\n\r\n", "1;a=\"\n\"\r\nA\r\n0\r\n\r\n", "0\r\nX: y\n\r\n", "0\r\n\n",
        "10000000000000000\r\n"}) {
    expect_refusal(chunked_ + body, 400);
  }
}

TEST_F(Syntax, OnlyAnExtensionMayFollowAChunksSize) {
  for (const std::string line : {"1 ", "1\t", " 1", "1 1", "1 a", "1,1", "+1", "0x1", "1_0", "1.0", ";a", "1=a"}) {
    expect_refusal(chunked_ + line + "\r\nA\r\n0\r\n\r\n", 400);
  }
}

TEST_F(Syntax, MalformedTrailers) {
  for (const std::string trailer : {"X", ": y", "X : y", " X: y", "X: y\r\n z", "X: y\r\n\tZ: z", "X:\r\n y",
                                    "Connection : y", "GET /a.txt HTTP/1.1"}) {
    expect_refusal(chunked_ + "0\r\n" + trailer + "\r\n\r\n", 400);
  }
}

// RFC 9110 §5.5 and RFC 9112 §7.1.1 have room for the tab alone. It goes where the '$' is.
TEST_F(Syntax, NoControlCharacterPassesAnywhere) {
  const std::string end = "\r\nA\r\n0\r\n\r\n";
  for (const std::string& pattern :
       {"G$ET /a.txt HTTP/1.1\r\nHost: a\r\n\r\n"s, get_request("/a$b"), get_request("/a?b$c"),
        get_request("/a", "X$Y: z\r\n"), get_request("/a", "X:$y\r\n"), get_request("/a", "X: y$z\r\n"),
        get_request("/a", "Connection: close$\r\n"), get_request("/a", "Content-Length: 0$\r\n"),
        get_request("/a", "Transfer-Encoding: $chunked\r\n") + "1" + end, chunked_ + "1$" + end,
        chunked_ + "1;a$" + end, chunked_ + "1;a=b$" + end, chunked_ + "1;a=\"$\"" + end,
        chunked_ + R"(1;a="\$")" + end, chunked_ + "0\r\nX$: y\r\n\r\n", chunked_ + "0\r\nX: y$z\r\n\r\n"}) {
    for (int code = 0; code < 128; ++code) {
      if (std::iscntrl(code) == 0 || code == '\t') continue;
      std::string request = pattern;
      request[request.find('$')] = static_cast<char>(code);
      Peer& peer = send(request + get_request("/b.txt"));
      EXPECT_EQ(take_reply(peer).status, 400) << testing::PrintToString(request);
      EXPECT_TRUE(peer.closed && peer.received.empty());
      hang_up(peer);
    }
  }
}

TEST_F(Syntax, TrailersDoNotChangeTheFraming) {
  for (const std::string trailer : {"Content-Length: 5", "Transfer-Encoding: chunked", "Connection: close"}) {
    Peer& peer = send(chunked_ + "0\r\n" + trailer + "\r\n\r\n" + get_request("/b.txt"));
    const int status = take_reply(peer).status;
    EXPECT_TRUE(status == 400 ? peer.closed : status == 405 && take_reply(peer).body == "bee") << trailer;
  }
}

TEST_F(Syntax, OversizedRequests) {
  expect_refusal(get_request("/" + std::string(max_request_line, 'a')), 414);
  expect_refusal(get_request("/a.txt", "X: " + std::string(max_head, 'a') + "\r\n"), 431);
  expect_refusal(chunked_ + "200000\r\n" + std::string(2 * mebibyte, 'a') + "\r\n0\r\n\r\n", 413);
  std::string many;
  for (std::size_t i = 0; i < max_fields; ++i) many += "X: y\r\n";
  expect_refusal(get_request("/a.txt", many), 431);
}

TEST_F(Syntax, AHeadOfExactlyTheLimitIsServed) {
  const std::size_t padding = max_head - get_request("/b.txt", "X: \r\n").size();
  EXPECT_EQ(get("/b.txt", "X: " + std::string(padding, 'a') + "\r\n").body, "bee");
  EXPECT_EQ(get("/b.txt", "X: " + std::string(padding + 1, 'a') + "\r\n").status, 431);
}

TEST_F(Syntax, OtherMajorVersions) {
  expect_refusal("GET /a.txt HTTP/2.0\r\nHost: a\r\n\r\n", 505);
  expect_refusal("GET /a.txt HTTP/0.9\r\nHost: a\r\n\r\n", 505);
  expect_refusal("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 505);
}

TEST_F(Syntax, OtherMethodsAreToldWhatIsAllowed) {
  for (const std::string start : {"POST /a.txt", "DELETE /a.txt", "TRACE /", "OPTIONS *", "CONNECT a:443"}) {
    const Reply reply = ask(start + " HTTP/1.1\r\nHost: a\r\n\r\n");
    EXPECT_EQ(reply.status, 405) << start;
    EXPECT_EQ(reply["Allow"], "GET, HEAD");
  }
  expect_served("PROPFIND / HTTP/1.1\r\nHost: a\r\n\r\n", 501);
  for (const std::string method : {"BREW", "GETS", "GE", "PLAY"}) {
    expect_refusal(method + " / HTTP/1.1\r\nHost: a\r\n\r\n", 501);
  }
}

TEST_F(Syntax, ABodyThatMayNeverComeIsNotWaitedFor) {
  expect_refusal("PUT /a HTTP/1.1\r\nHost: a\r\nExpect: 100-Continue\r\nContent-Length: 5\r\n\r\n", 405);
  expect_refusal("PUT /a HTTP/1.1\r\nHost: a\r\nContent-Length: 5000000000\r\n\r\n", 405);
  expect_refusal(get_request("/a.txt", "Expect: miracles\r\n"), 417);
  expect_served(get_request("/a.txt", "Expect: 100-continue\r\n"), 200);
}

TEST_F(Syntax, ARefusedHeadRequestGetsNoBody) {
  EXPECT_EQ(ask("HEAD /a.txt HTTP/1.1\r\n\r\n").status, 400);
}

TEST_F(Syntax, MutatedRequestsGetWholeRepliesAndLeakNothing) {
  const std::string seed = get_request("/x/../a.txt?q", "Range: bytes=1-2\r\nIf-None-Match: \"a\"\r\n") + chunked_ +
                           "3;a=b\r\nabc\r\n0\r\nX: y\r\n\r\n" +
                           get_request("http://a:1/%62.txt", "Content-Length: 1\r\n");
  const std::string alphabet = "\r\n\r\n \t:/%.,-0\"\0\xff"s;
  std::mt19937 random{9112};
  for (int round = 0; round < 1500; ++round) {
    std::string bytes = seed;
    for (int i = 0; i < 2; ++i) {
      const std::size_t at = random() % bytes.size();
      const std::size_t removed = random() % 3;
      bytes.replace(at, removed, 1, alphabet[random() % alphabet.size()]);
    }
    Peer& peer = connect();
    peer.sends_fin = true;
    send(peer, bytes);
    while (take_reply(peer).status != 0) continue;
    ASSERT_TRUE(peer.closed && peer.received.empty()) << testing::PrintToString(bytes);
    hang_up(peer);
    transport_.peers.pop_back();
  }
  EXPECT_EQ(in_use("exchanges"), 0U);
}

}  // namespace
}  // namespace headway::http
