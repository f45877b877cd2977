// Persistence, pipelining, deadlines and closing (RFC 9112 §9).
#include "tests/http/edge.hpp"

namespace headway::http {
namespace {

using Connections = Edge;

std::string repeated(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

TEST_F(Connections, AHitIsOneWriteOfTwoSlicesAndLeavesNoState) {
  get("/a.txt");
  service_runs_ = false;
  const Peer& peer = stalled(get_request("/a.txt"));
  EXPECT_EQ(peer.writes, 1U);
  EXPECT_EQ(peer.queue.size(), 2U);
  EXPECT_EQ(in_use("exchanges") + in_use("response_fields") + in_use("file_requests"), 0U);
}

TEST_F(Connections, PersistenceFollowsTheVersionAndTheConnectionField) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"1.1\r\nHost: a", "(none)"},
      {"1.1\r\nHost: a\r\nConnection: TE, Close", "close"},
      {"1.1\r\nHost: a\r\nConnection: close\t", "close"},
      {"1.1\r\nHost: a\r\nConnection: closed", "(none)"},
      {"1.0", "close"},
      {"1.0\r\nConnection: Keep-Alive", "keep-alive"},
      {"1.0\r\nConnection: keep-alive\r\nConnection: close", "close"}};
  for (const auto& [rest, field] : cases) {
    Peer& peer = send("GET /a.txt HTTP/" + rest + "\r\n\r\n" + get_request("/b.txt"));
    EXPECT_EQ(take_reply(peer)["Connection"], field) << rest;
    EXPECT_EQ(peer.closed, field == "close");
    EXPECT_EQ(take_reply(peer).status, field == "close" ? 0 : 200);
  }
}

TEST_F(Connections, PipelinedHitsMissesAndLargeBodiesKeepTheirOrder) {
  folder_.write("www/big", noise(mebibyte));
  get("/b.txt");
  Peer& peer = send(get_request("/a.txt") + get_request("/b.txt") + get_request("/big") + get_request("/missing") +
                    get_request("/b.txt") + "nonsense\r\n");
  EXPECT_EQ(take_reply(peer).body, "0123456789");
  EXPECT_EQ(take_reply(peer).body, "bee");
  EXPECT_TRUE(take_reply(peer).body == noise(mebibyte));
  EXPECT_EQ(take_reply(peer).status, 404);
  EXPECT_EQ(take_reply(peer).body, "bee");
  EXPECT_EQ(take_reply(peer).status, 400);
  EXPECT_EQ(count(Event::requests), 7U);
  EXPECT_EQ(count(Event::responses_2xx), 5U);
  EXPECT_EQ(count(Event::responses_4xx), 2U);
  EXPECT_EQ(count(Event::malformed), 1U);
}

TEST_F(Connections, AClientThatPipelinesWithoutReadingIsMadeToWait) {
  Peer& peer = stalled(repeated(get_request("/b.txt"), 2000));
  EXPECT_LT(peer.queued, FakeTransport::queue_limit + kibibyte);
  EXPECT_NE(peer.unsent, "");

  int replies = resume(peer).status == 200 ? 1 : 0;
  while (take_reply(peer).body == "bee") ++replies;
  EXPECT_EQ(replies, 2000);
}

TEST_F(Connections, AFinWithTheRequestsStillGetsEveryAnswer) {
  folder_.write("www/big", noise(mebibyte));
  Peer& peer = connect();
  peer.sends_fin = true;
  send(peer, get_request("/b.txt") + get_request("/big"));
  EXPECT_EQ(take_reply(peer).body, "bee");
  EXPECT_TRUE(take_reply(peer).body == noise(mebibyte));
  EXPECT_TRUE(peer.closed);
}

TEST_F(Connections, AFinInsideAHeadIsABadRequest) {
  Peer& peer = connect();
  peer.sends_fin = true;
  EXPECT_EQ(take_reply(send(peer, "GET /a.txt HTTP/1.1\r\nHo")).status, 400);
  EXPECT_TRUE(peer.closed);
}

TEST_F(Connections, ABodyIsTakenWhileItsAnswerIsBlocked) {
  folder_.write("www/big", noise(mebibyte));
  Peer& peer = stalled(get_request("/big", "Content-Length: 500000\r\n") + std::string(500'000, 'x'));
  EXPECT_EQ(peer.unsent.size(), 0U);
  EXPECT_EQ(resume(peer).status, 200);
}

TEST_F(Connections, AQueuedResponseKeepsItsDateAndGivesItBack) {
  Peer& slow = stalled(get_request("/a.txt", "Range: bytes=1-2\r\n"));
  const std::size_t lines = in_use("status_lines");
  pass(1s);
  EXPECT_EQ(get("/a.txt", "Range: bytes=3-4\r\n")["Date"], "Sun, 09 Sep 2001 01:46:41 GMT");
  EXPECT_EQ(in_use("status_lines"), lines + 1);

  const Reply reply = resume(slow);
  EXPECT_EQ(reply["Date"], "Sun, 09 Sep 2001 01:46:40 GMT");
  EXPECT_EQ(reply["Content-Range"], "bytes 1-2/10");
  get("/a.txt");
  EXPECT_EQ(in_use("status_lines"), lines);
  EXPECT_EQ(in_use("response_fields"), 0U);
}

TEST_F(Connections, WhenSlowReadersHoldEveryFieldBufferOnlyRangesAreRefused) {
  const std::string requests = repeated(get_request("/a.txt", "Range: bytes=1-2\r\n"), 500);
  for (int i = 0; i < 33; ++i) stalled(requests);
  EXPECT_EQ(get("/a.txt", "Range: bytes=1-2\r\n").status, 206) << "half is kept from pipelines";
  EXPECT_GT(count(Event::deep_pipelines), 0U);
  folder_.write("www/docs/index.html", "docs");
  EXPECT_EQ(get("/docs?short").status, 301);
  EXPECT_EQ(get("/docs?" + std::string(300, 'x')).status, 503);

  for (int i = 0; i < 8192 / 3; ++i) {
    connect().reading = false;
    transport_.peers.back().unsent = requests.substr(0, requests.size() / 100);
  }
  settle();
  EXPECT_EQ(get("/a.txt", "Range: bytes=1-2\r\n").status, 503);
  EXPECT_GT(count(Event::no_buffer), 1U);
  EXPECT_EQ(get("/a.txt").status, 200);
  EXPECT_EQ(get("/missing").status, 404);

  hang_up(transport_.peers.front());
  EXPECT_EQ(get("/a.txt", "Range: bytes=1-2\r\n").status, 206);
}

TEST_F(Connections, AnIdleConnectionIsClosedAfter75Seconds) {
  Peer& peer = send(get_request("/a.txt"));
  pass(74s);
  send(peer, get_request("/a.txt"));
  pass(74s);
  send(peer, "\r\n");
  EXPECT_FALSE(peer.closed);
  pass(1s);
  EXPECT_TRUE(peer.closed);
  EXPECT_EQ(count(Event::idle_timeouts), 1U);
}

TEST_F(Connections, ATrickledRequestGetsNoMoreTime) {
  const Peer& silent = connect();
  Peer& peer = send("GET /a.txt HTTP/1.1\r\n");
  pass(29s);
  send(peer, "Host: a\r\n");
  EXPECT_FALSE(peer.closed);
  pass(1s);
  EXPECT_EQ(take_reply(peer).status, 408);
  EXPECT_TRUE(peer.closed && silent.closed);
  EXPECT_EQ(silent.received, "");
}

TEST_F(Connections, AClientThatNeverClosesIsResetAfterLingering) {
  const Peer& peer = send("nonsense");
  pass(linger_timeout);
  EXPECT_FALSE(peer.aborted);
  pass(linger_timeout);
  EXPECT_TRUE(peer.aborted);
}

TEST_F(Connections, OnlyAReaderThatMakesNoProgressIsReset) {
  folder_.write("www/big", noise(mebibyte));
  folder_.write("www/medium", noise(100'000));
  for (const std::string& request :
       {get_request("/big"), get_request("/medium"), get_request("/medium", "Connection: close\r\n")}) {
    Peer& slow = stalled(request);
    const Peer& stuck = stalled(request);
    for (int i = 0; i < 4; ++i) {
      slow.read(1024);
      pass(59s);
    }
    EXPECT_TRUE(stuck.aborted) << request;
    EXPECT_EQ(resume(slow).status, 200) << request;
  }
  EXPECT_EQ(count(Event::send_timeouts), 3U);
}

TEST_F(Connections, AFileServiceThatHangsGivesA503) {
  service_runs_ = false;
  Peer& peer = send(get_request("/a.txt"));
  pass(file_timeout);
  EXPECT_EQ(take_reply(peer).status, 503);

  service_runs_ = true;
  settle();
  EXPECT_EQ(peer.received, "");
  EXPECT_EQ(in_use("file_requests"), 0U);
}

TEST_F(Connections, ClientsMayLeaveWhileTheyWait) {
  service_runs_ = false;
  Peer& leaving = send(get_request("/a.txt"));
  hang_up(leaving);
  Peer& staying = send(get_request("/b.txt"));  // in the memory of the first one's exchange
  service_runs_ = true;
  settle();
  EXPECT_EQ(take_reply(staying).body, "bee");
  EXPECT_EQ(staying.received, "");
}

TEST_F(Connections, ATransportWithNoRoomEndsTheConnection) {
  transport_.refuses_writes = true;
  EXPECT_TRUE(send(get_request("/a.txt") + get_request("/a.txt")).aborted);
  EXPECT_TRUE(send("nonsense").aborted);
  EXPECT_EQ(count(Event::writes_refused), 2U);
  EXPECT_EQ(in_use("exchanges"), 0U);
}

}  // namespace
}  // namespace headway::http
