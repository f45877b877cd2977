// Stored responses, which a worker serves by itself (RFC 9111 §4, RFC 9211, RFC 5861).
#include <sys/mman.h>
#include <unistd.h>

#include "engine/http/v1/usual_head.hpp"
#include "tests/http/hits.hpp"

namespace headway::http {
namespace {

TEST_F(Hits, AHitIsOneWriteOfTwoSlicesAndLeavesNoState) {
  const cache::Entry& entry = keep({});
  Peer& peer = stalled(get_request("/a"));
  EXPECT_EQ(peer.writes, 1U);
  EXPECT_EQ(peer.queue.size(), 2U);
  EXPECT_EQ(in_use("exchanges") + in_use("response_fields") + in_use("proxy_lines"), 0U);
  EXPECT_EQ(entry.uses(), 1);

  const Reply reply = resume(peer);
  EXPECT_EQ(reply.body, "0123456789");
  EXPECT_EQ(reply["Date"], date_);
  EXPECT_EQ(reply["Age"], "3");
  EXPECT_EQ(reply["Cache-Status"], "headway; hit; ttl=57");
  EXPECT_EQ(count(Event::hits), 1U);
}

TEST_F(Hits, APreviewLooksWhereTheRequestWill) {
  const cache::Entry& entry = keep({.url = "http://example.com/a?b"});
  Head head;
  ASSERT_GT(read_usual_opening("GET /a?b HTTP/1.1\r\nHost: Example.com:80\r\nAccept: */", head), 0U);
  Preview preview{responder()};
  const std::optional<cache::Key> key = preview.key_of(head.request);
  ASSERT_TRUE(key);
  EXPECT_EQ(store().find(*key), &entry);
  EXPECT_EQ(entry.uses(), 0);
}

// The entry and its bytes are what workers share. A write to either, even of what is there already, ends the program.
TEST_F(Hits, APopularEntryIsServedWithNoWriteToIt) {
  const cache::Entry& entry = keep({});
  const auto allow = [&](int access) {
    const auto page_size = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
    for (const void* address : std::array<const void*, 2>{&entry, entry.bytes().data()}) {
      const std::uintptr_t page = reinterpret_cast<std::uintptr_t>(address) / page_size * page_size;
      ASSERT_EQ(mprotect(reinterpret_cast<void*>(page), page_size, access), 0);
    }
  };
  for (int use = 0; use < 3; ++use) get("/a");
  allow(PROT_READ);
  EXPECT_EQ(get("/a").status, 200);
  EXPECT_EQ(get("/a", "Range: bytes=1-2\r\n").status, 206);
  EXPECT_EQ(get("/a", "If-None-Match: \"v1\"\r\n").status, 304);
  allow(PROT_READ | PROT_WRITE);
}

TEST_F(Hits, AQueuedHitKeepsItsAgeAndItsBytes) {
  const cache::Entry& entry = keep({.lifetime = 1h});
  Peer& slow = stalled(get_request("/a"));
  store().erase(entry);
  keep({.body = "new", .age = 1027s, .lifetime = 1h});  // its text takes the place of the first one's
  EXPECT_EQ(get("/a")["Age"], "1027");
  const Reply reply = resume(slow);
  EXPECT_EQ(reply["Age"] + " " + reply.body, "3 0123456789");
  EXPECT_EQ(in_use("hit_lines"), 1U);
}

TEST_F(Hits, SlowReadersThatHoldEveryTextCostOthersOnlyTheTtl) {
  keep({.age = 0s, .lifetime = 24h});
  keep({.url = "http://example.com/b", .age = 1024s, .lifetime = 24h});
  std::string requests;
  for (int i = 0; i < 250; ++i) requests += get_request("/a") + get_request("/b");
  for (int i = 0; i < 33; ++i) stalled(requests);
  pass(12s);
  const Reply reply = get("/b", "Connection: close\r\n");
  EXPECT_EQ(reply["Age"] + " " + reply["Connection"] + " " + reply.body, "1036 close 0123456789");
  EXPECT_EQ(reply["Cache-Status"], "headway; hit");
}

TEST_F(Hits, ConditionsAndRangesApplyToInlineAndChunkedBodies) {
  const std::array<Field, 1> added{{{"X-A", "1"}}};
  start_with(added);
  for (const std::string& body : {std::string{"0123456789"}, large_}) {
    keep({.body = body});
    const std::string size = std::to_string(body.size());
    const Reply whole = get("/a");
    const Reply head = ask("HEAD /a HTTP/1.1\r\nHost: example.com\r\n\r\n");
    const Reply same = get("/a", "If-None-Match: W/\"v1\"\r\n");
    const Reply part = get("/a", "Range: bytes=2-4\r\nIf-Range: \"v1\"\r\n");
    const Reply beyond = get("/a", "Range: bytes=" + size + "-\r\n");
    EXPECT_TRUE(whole.body == body);
    EXPECT_EQ(head.fields, whole.fields);
    EXPECT_EQ(std::tuple(same.status, same["ETag"], same["Date"]), std::tuple(304, "\"v1\"", date_));
    EXPECT_EQ(std::tuple(part.status, part["Content-Range"], part["Date"], part.body),
              std::tuple(206, "bytes 2-4/" + size, date_, body.substr(2, 3)));
    EXPECT_EQ(std::tuple(beyond.status, beyond["Content-Range"]), std::tuple(416, "bytes */" + size));
    EXPECT_NE(beyond["Date"], "(none)");
    for (const Reply* reply : {&whole, &same, &part, &beyond}) {
      EXPECT_EQ((*reply)["Cache-Status"] + " " + (*reply)["X-A"], "headway; hit; ttl=57 1") << reply->status;
    }
  }
  EXPECT_TRUE(orders_.calls.empty());
}

// RFC 9111 §4.3.2.
TEST_F(Hits, AnyOtherStatusIsSentAsItIsStored) {
  keep({.status = 404, .reason = "Not Here"});
  Peer& peer = send(get_request("/a", "Range: bytes=1-2\r\nIf-None-Match: \"v1\"\r\n"));
  EXPECT_THAT(peer.received, testing::StartsWith("HTTP/1.1 404 Not Here\r\n"));
  EXPECT_EQ(take_reply(peer).body, "0123456789");
  EXPECT_EQ(count(Event::responses_4xx), 1U);

  keep({.status = 204, .body = ""});
  const Reply reply = ask("GET /a HTTP/1.0\r\nHost: example.com\r\nConnection: keep-alive\r\n\r\n");
  EXPECT_EQ(std::tuple(reply.status, reply["Age"], reply["Connection"]), std::tuple(204, "3", "keep-alive"));
}

// RFC 9211 §2.
TEST_F(Hits, OurCacheStatusFollowsAnUpstreamCaches) {
  keep({.fields = {{"Cache-Status", "inner; hit"}}});
  for (const std::string fields : {"", "Range: bytes=1-2\r\n", "If-None-Match: *\r\n"}) {
    EXPECT_THAT(send(get_request("/a", fields)).received,
                testing::ContainsRegex("\r\nCache-Status: inner; hit\r\n.*Cache-Status: headway; hit"));
  }
}

TEST_F(Hits, WhatTheStoreCannotAnswerAsItIsGoesToTheService) {
  keep({});
  const std::vector<std::string> requests{get_request("/a?b"),
                                          get_request("/a", "Cache-Control: no-cache\r\n"),
                                          get_request("/a", "If-Match: \"v1\"\r\n"),
                                          get_request("/a", "Content-Length: 1\r\n") + "x",
                                          "GET /a HTTP/1.1\r\nHost: example.com:81\r\n\r\n",
                                          "POST /a HTTP/1.1\r\nHost: example.com\r\n\r\n",
                                          "get /a HTTP/1.1\r\nHost: example.com\r\n\r\n"};
  for (const std::string& request : requests) EXPECT_EQ(send(request).received, "") << request;
  Peer& secure = connect();
  secure.remote.secure = true;
  send(secure, get_request("/a"));
  pass(88s);
  send(get_request("/a"));
  EXPECT_EQ(orders_.calls.size(), requests.size() + 2);
  EXPECT_EQ(count(Event::hits), 0U);
}

TEST_F(Hits, TheSitesPolicyShapesTheKey) {
  start_with({}, {.query_in_key = false});
  keep({});
  EXPECT_EQ(ask("GET http://EXAMPLE.com:80/a?b HTTP/1.1\r\nHost: other\r\n\r\n").body, "0123456789");
}

TEST_F(Hits, AStaleHitIsServedAtOnceAndRefreshedOnce) {
  const cache::Entry& entry = keep({.age = 70s});
  {
    const auto relays = take_every_line();
    EXPECT_EQ(get("/a").status, 200);
    EXPECT_EQ(count(Event::no_line), 1U);
  }
  settle();
  const std::size_t before = orders_.calls.size();
  for (int i = 0; i < 3; ++i) EXPECT_EQ(get("/a", "X: y\r\n")["Cache-Status"], "headway; hit; ttl=-10");
  EXPECT_EQ(orders_.calls.size(), before + 1);
  EXPECT_EQ(call().request.terms.purpose, proxy::Purpose::refresh);
  EXPECT_EQ(call().request.terms.object, &entry);
  EXPECT_EQ(cache::first_value(call().request.fields.view(), "x"), "y");
  EXPECT_EQ(count(Event::stale_hits), 4U);
}

TEST_F(Hits, AGapFoundBeforeTheHeadLeavesTheWholeAnswerToTheService) {
  keep({.body = large_});
  lose_chunk(4);
  EXPECT_TRUE(get("/a", "Range: bytes=1-262143\r\n").body == large_.substr(1, 262'143));
  EXPECT_EQ(send(get_request("/a", "Range: bytes=1-262144\r\n")).received, "");
  EXPECT_EQ(call().request.terms.purpose, proxy::Purpose::answer);
}

TEST_F(Hits, AGapFoundLaterIsResumedWithTheRequestsOwnHead) {
  const std::string cookie(5000, 'c');
  Peer& peer = interrupted("Range: bytes=10-299999\r\nCookie: " + cookie + "\r\n");
  const proxy::Request& order = call().request;
  EXPECT_EQ(std::tuple(order.terms.purpose, order.terms.first, order.terms.end, order.target),
            std::tuple(proxy::Purpose::resume, 4 * chunk_size, 300'000U, "/a"));
  EXPECT_EQ(cache::first_value(order.fields.view(), "cookie"), cookie);
  EXPECT_EQ(in_use("long_heads"), 0U);

  pass(2h);
  give(large_.substr(4 * chunk_size, 100));
  give(large_.substr((4 * chunk_size) + 100));  // more than was asked for
  EXPECT_TRUE(take_reply(peer).body == large_.substr(10, 299'990));
  EXPECT_EQ(peer.received, "");
  EXPECT_FALSE(peer.closed || store().pinned(*order.terms.object));
  EXPECT_EQ(count(Event::resumes), 1U);
}

TEST_F(Hits, DownloadsLeaveHalfOfTheLongHeadsToNewRequests) {
  const std::string cookie = "Cookie: " + std::string(2000, 'c') + "\r\n";
  for (int i = 0; i < 1024; ++i) connect().unsent = "GET /a HTTP/1.1\r\n" + cookie;
  keep({.body = large_});
  Peer& peer = stalled(get_request("/a", cookie));
  EXPECT_EQ(in_use("long_heads"), 1024U);
  EXPECT_TRUE(resume(peer).body == large_);
  EXPECT_TRUE(interrupted(cookie).closed);
}

TEST_F(Hits, AResumptionThatFallsShortIsACut) {
  for (const bool fails : {true, false}) {
    Peer& peer = interrupted();
    give(large_.substr(4 * chunk_size, 100));
    fails ? give_failure() : give_end();
    EXPECT_TRUE(peer.closed && peer.received.ends_with(large_.substr(0, (4 * chunk_size) + 100)));
  }
  const auto relays = take_every_line();
  EXPECT_TRUE(interrupted().closed);
  EXPECT_EQ(count(Event::bodies_cut_short), 3U);
}

}  // namespace
}  // namespace headway::http
