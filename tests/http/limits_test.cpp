// The bounds that an operator can set, and which connections count as idle.
#include "tests/http/proxied.hpp"

namespace headway::http {
namespace {

class HttpLimits : public ProxiedEdge {
 protected:
  static inline const std::string file_request = "GET /a.txt HTTP/1.1\r\nHost: files\r\n\r\n";
  static inline const std::string upload_head = "PUT / HTTP/1.1\r\nHost: a\r\n";

  void set(const Limits& limits) {
    bounds_ = limits;
    start_with({});
  }
  Instant idle_since(const Peer& peer) { return server().idle_since(peer.id, peer.deadline); }
};

TEST_F(HttpLimits, ABodyOfTheStatedSizeIsRefusedBeforeTheOriginHearsOfIt) {
  set({.body = 10});
  EXPECT_EQ(ask(upload_head + "Content-Length: 11\r\n\r\n").status, 413);
  EXPECT_TRUE(orders_.calls.empty());
  EXPECT_EQ(count(Event::large_bodies), 1U);
  send(upload_head + "Content-Length: 10\r\n\r\n0123456789");
  EXPECT_TRUE(call().complete);
}

TEST_F(HttpLimits, AChunkedBodyThatGrowsTooLargeIsNeverCompleted) {
  set({.body = 10});
  const std::string start = upload_head + "Transfer-Encoding: chunked\r\n\r\na\r\n0123456789\r\n";
  send(start + "0\r\n\r\n");
  EXPECT_TRUE(call().complete);
  EXPECT_EQ(ask(start + "1\r\nx\r\n0\r\n\r\n").status, 413);
  EXPECT_EQ(std::ranges::count(orders_.calls, true, &Call::complete), 1);
}

TEST_F(HttpLimits, APipelineEndsAtItsDepthUnlessTheClientReads) {
  set({.pipeline_depth = 2});
  Peer& reader = connect();
  for (int i = 0; i < 5; ++i) send(reader, file_request + file_request);
  EXPECT_FALSE(reader.closed);

  Peer& peer = stalled(file_request + file_request + file_request + file_request);
  EXPECT_EQ(resume(peer)["Connection"], "(none)");
  EXPECT_EQ(take_reply(peer)["Connection"], "(none)");
  EXPECT_EQ(take_reply(peer)["Connection"], "close");
  EXPECT_TRUE(peer.closed && peer.received.empty());
  EXPECT_EQ(count(Event::deep_pipelines), 1U);
}

TEST_F(HttpLimits, AClientThatReadsAByteAMinuteHasStalled) {
  Peer& dawdler = stalled(file_request);
  Peer& slow = stalled(file_request);
  const std::string more(10'000, 'x');
  for (Peer* peer : {&dawdler, &slow}) {
    for (std::size_t at = 0; at < more.size(); ++at) peer->queue.push_front({.bytes = as_octets(more).subspan(at, 1)});
    peer->queued += more.size();
    send(*peer, file_request);
  }
  for (int minute = 0; minute < 4; ++minute) {
    dawdler.read(1);
    slow.read(1024);
    pass(75s);
  }
  EXPECT_TRUE(dawdler.aborted);
  EXPECT_FALSE(slow.aborted);
  EXPECT_EQ(count(Event::send_timeouts), 1U);
}

TEST_F(HttpLimits, AShortIdleTimeDoesNotCutAResponseOnItsWay) {
  set({.idle_time = 1s});
  Peer& peer = stalled(file_request);
  pass(1s);
  pass(59s);
  EXPECT_EQ(resume(peer).body, "0123456789");
}

TEST_F(HttpLimits, AConnectionIsIdleUnlessItHasAWholeRequest) {
  const Instant start = now();
  Peer& silent = connect();
  Peer& served = connect();
  Peer& trickling = connect();
  Peer& waiting = send(get_request("/from-the-origin"));
  pass(1s);
  send(served, file_request);
  pass(1s);
  send(trickling, "GET /");
  pass(1s);
  send(trickling, "a");
  EXPECT_EQ(idle_since(silent), start);
  EXPECT_EQ(idle_since(served), start + 1s);
  EXPECT_EQ(idle_since(trickling), start + 2s);
  EXPECT_EQ(idle_since(waiting), never);
}

TEST_F(HttpLimits, TheOldestUnfinishedLongHeadGivesWay) {
  const std::string begun = "GET /a.txt HTTP/1.1\r\nHost: files\r\nCookie: " + std::string(2000, 'x');
  Peer& oldest = send(begun);
  for (int i = 1; i < 2048; ++i) connect().unsent = begun;
  settle();
  pass(1s);
  EXPECT_EQ(take_reply(send(send(begun), "\r\n\r\n")).status, 200);
  EXPECT_EQ(take_reply(oldest).status, 408);
  EXPECT_EQ(count(Event::heads_evicted), 1U);
}

TEST_F(HttpLimits, SoDoesOneWhoseUnwantedChunksNeverEnd) {
  const std::string begun = "GET /a.txt HTTP/1.1\r\nHost: files\r\nCookie: " + std::string(2000, 'x');
  const std::string chunked = begun + "\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n";
  const Instant start = now();
  Peer& oldest = send(chunked);
  EXPECT_EQ(server().idle_since(oldest.id, oldest.deadline), start);
  for (int i = 1; i < 2048; ++i) connect().unsent = chunked;
  settle();
  pass(1s);
  EXPECT_EQ(take_reply(send(send(chunked), "0\r\n\r\n")).status, 200);
  EXPECT_EQ(take_reply(oldest).status, 408);
  EXPECT_EQ(count(Event::heads_evicted), 1U);
}

}  // namespace
}  // namespace headway::http
