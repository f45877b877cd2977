// Requests that go to the proxy service, and how its answers are framed, paced and timed.
#include "tests/http/proxied.hpp"

namespace headway::http {
namespace {

class Relays : public ProxiedEdge {
 protected:
  std::string ordered(const std::string& request) {
    send(request);
    const proxy::Request& order = call().request;
    return order.method + " " + order.authority + " " + order.target + " " + order.version;
  }
};

TEST_F(Relays, AnOrderHasTheRequestAsItCameAndWhoSentIt) {
  Peer& peer = connect();
  peer.remote = {.address = wire::IpAddress::parse("2001:db8::7").value_or(wire::IpAddress{}), .secure = true};
  send(peer, get_request("/a", "X-One:  a b \r\nConnection: x-one\r\n"));

  const proxy::Request& order = call().request;
  EXPECT_EQ(order.terms.purpose, proxy::Purpose::answer);
  EXPECT_EQ(order.terms.site, site_id);
  EXPECT_EQ(to_string(order.terms.client), "2001:db8::7");
  EXPECT_TRUE(order.terms.secure);
  EXPECT_FALSE(order.terms.has_content);
  ASSERT_EQ(order.fields.view().size(), 3U);
  EXPECT_EQ(order.fields.view()[1].value, "a b");
  EXPECT_EQ(count(Event::relays), 1U);
}

TEST_F(Relays, TargetsAreNotTidied) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"GET /../a//%2e/%00%zz?b=/..&c HTTP/1.1", "GET Host:81 /../a//%2e/%00%zz?b=/..&c 1.1"},
      {"GET /? HTTP/1.0", "GET Host:81 /? 1.0"},
      {"GET http://other:82/a?b HTTP/1.1", "GET other:82 /a?b 1.1"},  // RFC 9112 §3.2.2
      {"GET http://other HTTP/1.1", "GET other / 1.1"},               // §3.2.1
      {"GET http://other?b HTTP/1.1", "GET other /?b 1.1"},
      {"OPTIONS * HTTP/1.1", "OPTIONS Host:81 * 1.1"},  // §3.2.4
      {"OPTIONS http://other HTTP/1.1", "OPTIONS other * 1.1"},
      {"OPTIONS http://other?b HTTP/1.1", "OPTIONS other /?b 1.1"}};
  for (const auto& [request, order] : cases) EXPECT_EQ(ordered(request + "\r\nHost: Host:81\r\n\r\n"), order);
  EXPECT_EQ(ordered("GET / HTTP/1.0\r\n\r\n"), "GET  / 1.0");
}

TEST_F(Relays, EveryMethodTokenPassesButOnlyToAnOrigin) {
  const std::map<std::string, int> for_files{{"DELETE", 405}, {"PROPFIND", 501}, {"BREW", 501},  {"GETS", 501},
                                             {"PLAY", 501},   {"get", 400},      {"X.1+~", 400}, {"PRI", 400}};
  for (const auto& [method, status] : for_files) {
    EXPECT_EQ(ordered(method + " /a HTTP/1.1\r\nHost: a\r\n\r\n"), method + " a /a 1.1");
    EXPECT_EQ(ask(method + " /a HTTP/1.1\r\nHost: files\r\n\r\n").status, status) << method;
  }
}

TEST_F(Relays, AStrangeMethodExcusesNoOtherFault) {
  for (const std::string rest : {"( /a HTTP/1.1\r\nHost: a", " * HTTP/1.1\r\nHost: a", " /a HTTP/1.1",
                                 " /a HTTP/1.1\r\nHost: a\r\nX : y", " /a HTTP/1.1\r\nHost: a\r\nContent-Length: +1"}) {
    EXPECT_EQ(ask("brew" + rest + "\r\n\r\n").status, 400) << rest;
  }
  EXPECT_TRUE(orders_.calls.empty());
}

TEST_F(Relays, NothingOfOneRequestIsLeftInTheNext) {
  send("PUT /a HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\n");
  EXPECT_EQ(ordered("GET /b HTTP/1.0\r\n\r\n"), "GET  /b 1.0");
  EXPECT_FALSE(call().request.terms.has_content || call().request.terms.content_length);
  send("brew /a HTTP/1.1\r\nHost: a\r\n\r\n");
  EXPECT_EQ(ask("GET /b.txt HTTP/1.1\r\nHost: files\r\n\r\n").body, "bee");
}

TEST_F(Relays, NoTunnelIsOpened) {
  Peer& connecting = send("CONNECT a:443 HTTP/1.1\r\nHost: a:443\r\n\r\n" + get_request("/"));
  EXPECT_EQ(take_reply(connecting).status, 405);
  EXPECT_TRUE(connecting.closed && orders_.calls.empty());

  Peer& upgrading = send(get_request("/", "Connection: upgrade\r\nUpgrade: websocket\r\n") + "raw bytes\r\n");
  give_interim(101, "Switching Protocols\r\n");
  EXPECT_EQ(take_reply(upgrading).status, 502);
  EXPECT_EQ(take_reply(upgrading).status, 400);
  EXPECT_EQ(call().content, "");
}

TEST_F(Relays, EachPartGoesAsItComes) {
  Peer& peer = send(get_request("/"));
  give_interim(103, "Early Hints\r\nLink: </a>\r\n");
  EXPECT_EQ(std::exchange(peer.received, ""), "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n");
  give_head("A: b\r\n", Extent::unknown);
  EXPECT_EQ(std::exchange(peer.received, ""), "HTTP/1.1 200 OK\r\nA: b\r\nTransfer-Encoding: chunked\r\n\r\n");
  give("abcdefghijklmnopqrstuvwxyz");
  EXPECT_EQ(std::exchange(peer.received, ""), "1a\r\nabcdefghijklmnopqrstuvwxyz\r\n");
  give_end();
  EXPECT_EQ(peer.received, "0\r\n\r\n");
  EXPECT_FALSE(peer.closed);
  EXPECT_EQ(count(Event::responses_2xx), 1U);
  EXPECT_EQ(in_use("exchanges") + in_use("proxy_lines"), 0U);
}

struct FramingCase {
  std::string version;
  Extent extent;
  std::string wire;  // after the status line, up to the end of "ab"
  std::string ending;
  bool closes;
};

const std::vector<FramingCase> framing_cases{
    {"1.1\r\nHost: a", Extent::stated, "\r\nab", "", false},
    {"1.1\r\nHost: a", Extent::unknown, "Transfer-Encoding: chunked\r\n\r\n2\r\nab\r\n", "0\r\n\r\n", false},
    {"1.1\r\nHost: a\r\nConnection: close", Extent::unknown,
     "Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n", "0\r\n\r\n", true},
    {"1.0\r\nConnection: keep-alive", Extent::stated, "Connection: keep-alive\r\n\r\nab", "", false},
    {"1.0\r\nConnection: keep-alive", Extent::unknown, "Connection: close\r\n\r\nab", "", true}};

TEST_F(Relays, FramingFollowsTheExtentAndTheClient) {
  for (const FramingCase& framing : framing_cases) {
    const Peer& peer = send("GET / HTTP/" + framing.version + "\r\n\r\n");
    give_head("", framing.extent);
    give("ab");
    give_end();
    EXPECT_EQ(peer.received, "HTTP/1.1 200 OK\r\n" + framing.wire + framing.ending);
    EXPECT_EQ(peer.closed, framing.closes) << framing.wire;
    EXPECT_FALSE(peer.aborted);
  }
}

// RFC 9112 §8.
TEST_F(Relays, ACutBodyCanBeToldAndWhatCameBeforeItArrives) {
  for (const FramingCase& framing : framing_cases) {
    Peer& peer = stalled("GET /b.txt HTTP/1.1\r\nHost: files\r\n\r\nGET / HTTP/" + framing.version + "\r\n\r\n");
    give_head("", framing.extent);
    give("ab");
    give_failure();
    pass(5s);
    EXPECT_EQ(resume(peer).body, "bee");
    pass(1s);
    EXPECT_EQ(peer.received, "HTTP/1.1 200 OK\r\n" + framing.wire);
    const bool close_would_end_it = &framing == &framing_cases.back();
    EXPECT_EQ(peer.aborted, close_would_end_it);
    EXPECT_EQ(peer.closed, !close_would_end_it);
  }
  EXPECT_EQ(count(Event::bodies_cut_short), framing_cases.size());
}

TEST_F(Relays, AnEndThatComesAfterTheLastByteLeavesNothingPromised) {
  for (const FramingCase& framing : framing_cases) {
    const Peer& peer = send("GET / HTTP/" + framing.version + "\r\n\r\n");
    give_head("", framing.extent);
    give("ab");
    EXPECT_TRUE(peer.promised_more) << framing.wire;
    give_end();
    EXPECT_FALSE(peer.promised_more) << framing.wire;
  }
}

// TLS 1.2 with a worn key sends close_notify at the first pause between responses, which would vouch for this body.
TEST_F(Relays, TheWaitForTheResetAfterACutIsNoPauseBetweenResponses) {
  const Peer& peer = stalled("GET / HTTP/1.0\r\n\r\n");
  give_head("", Extent::unknown);
  line().send_copy(as_octets("ab"));
  give_failure();
  ASSERT_FALSE(peer.aborted);
  EXPECT_TRUE(peer.promised_more);
}

TEST_F(Relays, TheResetAfterACutWaitsOnlyForAClientThatReads) {
  Peer& peer = stalled("GET / HTTP/1.0\r\n\r\n");
  give_head("", Extent::unknown);
  give_failure();
  pass(59s);
  peer.read(1);
  pass(1s);
  pass(59s);
  EXPECT_FALSE(peer.aborted);
  pass(1s);
  EXPECT_TRUE(peer.aborted && !peer.closed);
}

TEST_F(Relays, AnHttp10ClientGetsNoInterimResponse) {
  Peer& peer = send("GET / HTTP/1.0\r\n\r\n");
  give_interim(103, "Early Hints\r\n");
  give_response("ab");
  EXPECT_EQ(take_reply(peer).body, "ab");
}

TEST_F(Relays, AHeadWithNoBodyGetsNoFraming) {
  const Peer& peer = send("HEAD / HTTP/1.1\r\nHost: a\r\n\r\n");
  give_head("Content-Length: 5\r\n", Extent::none);
  give_end();
  EXPECT_EQ(peer.received, "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n");
  EXPECT_FALSE(peer.closed);
}

TEST_F(Relays, PipelinedRequestsKeepTheirOrderAcrossAFailure) {
  Peer& peer = connect();
  peer.sends_fin = true;
  send(peer, get_request("/1") + "GET /b.txt HTTP/1.1\r\nHost: files\r\n\r\nHEAD /2 HTTP/1.1\r\nHost: a\r\n\r\n" +
                 get_request("/3"));
  EXPECT_EQ(orders_.calls.size(), 1U);
  give_response("one");
  give_failure();
  give_response("three");
  EXPECT_EQ(take_reply(peer).body, "one");
  EXPECT_EQ(take_reply(peer).body, "bee");
  EXPECT_EQ(take_reply(peer, true).status, 502);
  EXPECT_EQ(take_reply(peer).body, "three");
  EXPECT_TRUE(peer.closed);
}

TEST_F(Relays, ASlowReaderHoldsABoundedAmountAndGetsItAll) {
  const std::string body = noise(2 * mebibyte);
  Peer& peer = stalled(get_request("/"));
  give_head("Content-Length: 2097152\r\n", Extent::stated);
  for (std::size_t given = 0; given < body.size();) {
    if (line().room() > 0) {
      give(body.substr(std::exchange(given, given + (16 * kibibyte)), 16 * kibibyte));
      continue;
    }
    ASSERT_LE(peer.queued, FakeTransport::queue_limit + (16 * kibibyte));
    ASSERT_LE(given - std::min(given, peer.received.size()), peer.queued + proxy::most_window + (16 * kibibyte));
    ASSERT_TRUE(peer.read());
    settle();
  }
  give_end();
  EXPECT_TRUE(resume(peer).body == body);
}

TEST_F(Relays, TheWorkerNeverTimesTheOriginButDoesTheReader) {
  Peer& peer = send(get_request("/"));
  pass(2h);
  give_head("", Extent::unknown);
  pass(2h);
  give("ab");
  EXPECT_FALSE(peer.closed || peer.aborted);

  peer.reading = false;
  give("cd");
  pass(stall_timeout);
  EXPECT_TRUE(peer.aborted);
  EXPECT_EQ(call().line, nullptr);
}

TEST_F(Relays, AClientThatVanishesEndsItsOrder) {
  Peer& peer = stalled(get_request("/", "Cookie: " + std::string(5000, 'c') + "\r\n"));
  EXPECT_EQ(in_use("long_heads"), 0U);
  give_head("", Extent::unknown);
  for (int i = 0; i < 4; ++i) give(noise(64 * kibibyte));
  hang_up(peer);
  settle();
  EXPECT_EQ(call().line, nullptr);
}

TEST_F(Relays, WithNoLineFreeTheAnswerIs503) {
  const auto relays = take_every_line();
  const Reply reply = ask("PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 5\r\n\r\n");
  EXPECT_EQ(reply.status, 503);
  EXPECT_EQ(reply["Connection"], "close");
  EXPECT_EQ(count(Event::no_line), 1U);
}

TEST_F(Relays, AddedFieldsGoOnEveryFinalResponseOfTheirSite) {
  const std::array<Field, 2> added{{{"X-A", "1"}, {"X-B", "2, 3"}}};
  start_with(added);
  folder_.write("www/big", noise(200'000));
  folder_.write("www/folder/x", "");
  const std::vector<std::tuple<std::string, std::string, int>> cases{
      {"GET /a.txt", "\r\n", 200},
      {"GET /big", "\r\n", 200},
      {"GET /a.txt", "Range: bytes=1-2\r\n\r\n", 206},
      {"GET /folder", "\r\n", 301},
      {"GET /a.txt", "If-None-Match: *\r\n\r\n", 304},
      {"GET /missing", "\r\n", 404},
      {"PUT /a.txt", "Transfer-Encoding: chunked\r\n\r\nx\r\n", 400},
      {"GET /a.txt", "Expect: more\r\n\r\n", 417},
      {"BREW /a.txt", "\r\n", 501}};
  for (const auto& [start, rest, status] : cases) {
    const Reply reply = ask((start + " HTTP/1.1\r\nHost: files\r\n").append(rest));
    EXPECT_EQ(reply.status, status);
    EXPECT_EQ(reply["X-A"] + " " + reply["X-B"], "1 2, 3") << status;
    EXPECT_EQ(ask((start + " HTTP/1.1\r\nHost: plain\r\n").append(rest))["X-A"], "(none)") << status;
  }
  EXPECT_EQ(ask("GET / HTTP/1.1\r\nX : y\r\nHost: plain\r\n\r\n")["X-A"], "(none)");

  Peer& peer = send(get_request("/1") + get_request("/2"));
  give_response("ab");
  give_failure();
  EXPECT_EQ(take_reply(peer)["X-A"], "1");
  EXPECT_EQ(take_reply(peer)["X-A"], "1");
}

// As a version of HTTP with streams and frames has it.
TEST_F(Relays, DeliveriesShareAConnectionAndMayBeTakenInAnySizes) {
  struct Stream final : Delivery::Owner {
    bool vouch(Instant /*now*/) override { return false; }
    const Request* request() override { return &asked; }
    void on_ready(Instant /*now*/) override {
      for (Part part = delivery->peek(); part.kind != Part::Kind::none; part = delivery->peek()) {
        ended = part.kind == Part::Kind::end;
        if (ended) return;
        const ByteView frame = part.slice.bytes.first(std::min<std::size_t>(part.slice.bytes.size(), 9999));
        body += as_text(frame);
        delivery->advance(part, frame.size());
      }
    }

    Request asked{.target = "/big", .path = "/big", .method = Method::get};
    std::optional<Delivery> delivery;
    std::string body;
    bool ended = false;
  };

  const std::string body = noise(200'000);
  folder_.write("www/big", body);
  const Requester requester{transport_, connect().id};
  std::array<Stream, 2> streams;
  streams[0].asked.host = "files";
  for (Stream& stream : streams) {
    const Decision decision = responder().decide(stream.asked, requester, now());
    stream.delivery.emplace(responder(), stream, requester, stream.asked, decision, now());
    stream.on_ready(now());
  }
  settle();
  give_response(body);
  for (const Stream& stream : streams) EXPECT_TRUE(stream.ended && stream.body == body);
}

}  // namespace
}  // namespace headway::http
