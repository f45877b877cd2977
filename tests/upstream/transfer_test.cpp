#include "engine/origin/origin_list.hpp"
#include "tests/upstream/loopback.hpp"

namespace headway::origin {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::EndsWith;

TEST_F(Loopback, NothingIsAddedToARequestOrTakenFromIt) {
  start("m-SEARCH", {{"Host", "a"}, {"empty", ""}, {"Accept", ""}, {"X", "\xE9;"}}, "//b@c/../%2e%zz?\xFF#d");
  EXPECT_EQ(accept(server),
            "m-SEARCH //b@c/../%2e%zz?\xFF#d HTTP/1.1\r\nHost: a\r\nempty:\r\nAccept:\r\nX: \xE9;\r\n\r\n");
  start("POST", {{"Host", "a"}, {"content-length", "0"}});
  EXPECT_EQ(accept(server), "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n");
  upload("POST", 1U << 30U, {{"Host", "a"}, {"Content-Length", "7"}});
  EXPECT_EQ(accept(server), "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1073741824\r\n\r\n");
}

TEST_F(Loopback, WhatCouldBeReadAsAnotherRequestIsNotSent) {
  for (const Caller* caller : {&start("GET", {}, "http://a/"), &start("GET", {}, "/ HTTP/1.1"), &start("CONNECT"),
                               &start("GET /"), &start("GET", {{"A", "b\r\nC: d"}})}) {
    finish(*caller);
    EXPECT_EQ(caller->failure, Failure::malformed);
  }
  EXPECT_FALSE(server.accept());
}

TEST_F(Loopback, OneConnectionCarriesEveryKindOfFraming) {
  keep_a_connection();
  for (const auto& [method, response, body] : std::vector<std::array<std::string_view, 3>>{
           {"HEAD", "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n", ""},
           {"GET", "HTTP/1.1 304\r\nContent-Length: 5\r\n\r\n", ""},
           {"GET", "HTTP/1.1 204\r\nTransfer-Encoding: chunked\r\n\r\n", ""},
           {"GET", "HTTP/1.1 302\r\nLocation: /b\r\nContent-Length: 0\r\n\r\n", ""},
           {"GET", "HTTP/1.1 200\r\nContent-Encoding: gzip\r\nContent-Length: 3\r\n\r\nraw", "raw"},
           {"GET", "HTTP/1.1 200\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\nT: u\r\n\r\n", "ab"},
           {"GET", "HTTP/1.1 103\r\nContent-Length: 9\r\n\r\nHTTP/1.1 200\r\nContent-Length: 1\r\n\r\nc", "c"},
           {"GET", ok, "ok"}}) {
    const Caller& caller = start(method);
    ASSERT_THAT(read(), testing::StartsWith(std::string{method})) << "before " << response;
    peer.send(response);
    finish(caller);
    EXPECT_TRUE(caller.ended) << response;
    EXPECT_EQ(caller.body, body);
  }
}

TEST_F(Loopback, OnlyABodyWithNoFramingMayEndAtAClose) {
  for (const auto& [response, failure] : std::vector<std::pair<std::string_view, std::optional<Failure>>>{
           {"HTTP/1.0 200 OK\r\n\r\nall", std::nullopt},
           {"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nsome", Failure::cut},
           {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n", Failure::cut},
           {"HTTP/1.1 200 OK\r\nA: b\r\n", Failure::cut},
           {"HTTP/1.1 100 Continue\r\n\r\n", Failure::cut},
           {"", Failure::cut},
           {"220 mail.example ready\r\n", Failure::malformed}}) {
    const Caller& caller = start("GET");
    accept(server);
    peer.send(response);
    peer = Socket{};
    finish(caller);
    EXPECT_EQ(caller.failure, failure) << response;
  }
}

TEST_F(Loopback, AConnectionThatSaysTooMuchIsNotKept) {
  for (const std::string_view response :
       {ok, std::string_view{"HTTP/1.1 200\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n"}}) {
    const Caller& caller = start("GET");
    accept(server);
    peer.send(std::string{response} + "HTTP/1.1 200 Forged\r\n");
    expect_closed();
    EXPECT_TRUE(caller.ended);
    EXPECT_EQ(caller.body, "ok");
  }
}

TEST_F(Loopback, AConnectionThatOneClientMayHaveTaintedIsNotKept) {
  upload("GET", 4).give("GET ", true);
  accept(server, "\r\n\r\nGET ");
  peer.send(ok);
  expect_closed();

  start("GET", {{"authorization", "NTLM abc"}});
  accept(server);
  peer.send(ok);
  expect_closed();
}

TEST_F(Loopback, ContentOfUnknownLengthStreamsInChunks) {
  Caller& caller = upload("HEAD", std::nullopt);
  EXPECT_THAT(accept(server), testing::HasSubstr("Transfer-Encoding: chunked\r\n"));
  caller.give("one");
  EXPECT_EQ(read("one\r\n"), "3\r\none\r\n");
  pass(1h);  // the client's time
  caller.give("", true);
  EXPECT_EQ(read(), "0\r\n\r\n");
  peer.send("HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n");
  finish(caller);
  EXPECT_TRUE(caller.ended);
}

TEST_F(Loopback, AResponseThatComesBeforeTheContentEndsTheTransfer) {
  for (const std::string status : {"200", "413", "417"}) {
    for (const std::string_view rest :
         {"Content-Length: 2\r\n\r\nno", "Transfer-Encoding: chunked\r\n\r\n2\r\nno\r\n0\r\n\r\n", "\r\nno"}) {
      const Caller& caller = upload("PUT", 100, {{"Expect", "100-continue"}});
      accept(server);
      peer.send(("HTTP/1.1 " + status + "\r\n").append(rest));
      if (rest == "\r\nno") peer = Socket{};
      finish(caller);
      EXPECT_TRUE(caller.ended && caller.body == "no") << status << rest;
      expect_closed();
      expect_no_other_request(server);
    }
  }
}

TEST_F(Loopback, AnOriginThatLeavesWhileContentIsAwaitedIsNoticed) {
  const Caller& caller = upload("POST", 100);
  accept(server);
  pass();
  peer = Socket{};
  finish(caller);
  EXPECT_EQ(caller.failure, Failure::cut);
}

TEST_F(Loopback, ContinueComesFromTheOriginOrAfterASecond) {
  const Caller& answered = upload("PUT", 1, {{"Expect", "100-Continue"}});
  EXPECT_THAT(accept(server), testing::HasSubstr("\r\nExpect: 100-Continue\r\n"));
  peer.send("HTTP/1.1 100 Continue\r\n\r\n");
  run_until([&] { return !answered.statuses.empty(); });
  const Socket first = std::move(peer);

  const Caller& ignored = upload("PUT", 1, {{"Expect", "100-continue"}});
  accept(server);
  pass(999ms);
  EXPECT_THAT(ignored.statuses, ElementsAre());
  pass(1ms);
  EXPECT_THAT(ignored.statuses, ElementsAre(100));
  EXPECT_THAT(answered.statuses, ElementsAre(100));
}

TEST_F(Loopback, APauseHoldsTheOriginBackAndStopsTheClock) {
  for (const bool counted : {true, false}) {
    std::string body;
    for (int i = 0; body.size() < 16'000'000; ++i) body += std::string(997, static_cast<char>(i));
    Caller& caller = start("GET");
    caller.after_event = [&] { caller.transfer->pause(); };
    accept(server);
    peer.send("HTTP/1.0 200\r\n" + (counted ? "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" : "\r\n"));
    std::string_view unsent = body;
    for (int i = 0; i < 100; ++i) {
      unsent.remove_prefix(peer.offer(unsent));
      pass(1h);
    }
    EXPECT_TRUE(caller.body.empty() && !unsent.empty() && !caller.failure);

    run_until([&] {
      unsent.remove_prefix(peer.offer(unsent));
      if (unsent.empty()) peer = Socket{};
      caller.transfer->resume();
      return caller.ended || caller.failure;
    });
    EXPECT_TRUE(caller.ended && caller.body == body);
  }
}

TEST_F(Loopback, AnUploadDoesNotUndoAPause) {
  Caller& caller = upload("POST", std::nullopt);
  caller.transfer->pause();
  accept(server);
  peer.send("HTTP/1.1 200 OK\r\n\r\n");
  const std::string block(1U << 20U, 'x');
  std::size_t sent = 0;
  for (int i = 0; i < 1000; ++i) {
    sent += peer.offer(block);
    caller.give("a");
    read("a\r\n");
  }
  EXPECT_LT(sent, 16'000'000);  // libcurl has not gone on reading
}

TEST_F(Loopback, TheTimeoutCountsFromTheLastProgress) {
  const Caller& caller = start("GET");
  accept(server);
  pass(59s);
  peer.send("HTTP/1.1 200 OK\r\n\r\na");
  run_until([&] { return caller.body == "a"; });
  pass(59s);
  EXPECT_EQ(caller.failure, std::nullopt);
  pass(1s);
  EXPECT_EQ(caller.failure, Failure::timeout);
  expect_closed();
}

TEST_F(Loopback, AHandshakeCountsAsConnecting) {
  use({server.url("https")});
  const Caller& caller = start("GET");
  pass(4999ms);
  EXPECT_EQ(caller.failure, std::nullopt);
  pass(1ms);
  EXPECT_EQ(caller.failure, Failure::connect_timeout);
}

TEST_F(Loopback, AListenerMayDestroyItsTransferAndStartAnother) {
  Caller& caller = start("GET");
  const Caller* next = nullptr;
  caller.after_event = [&] {
    caller.transfer.reset();
    next = &start("GET");
  };
  accept(server);
  peer.send(ok);
  read();
  peer.send(ok);
  finish(*next);
  EXPECT_TRUE(next->ended && caller.body.empty() && !caller.ended);

  Caller& cancelled = start("GET");
  read();
  cancelled.transfer.reset();
  expect_closed();
}

TEST_F(Loopback, AnIdempotentRequestIsRepeatedOnceWhenAKeptConnectionCloses) {
  keep_a_connection();
  Caller& put = upload("PUT", 4);
  put.give("data", true);
  read("data");
  peer = Socket{};
  run_until([&] { return !accept(server, "data").empty(); });
  peer.send(ok);
  finish(put);
  EXPECT_TRUE(put.ended);

  const Caller& get = start("GET");
  read();
  peer = Socket{};
  run_until([&] { return !accept(server).empty(); });
  peer = Socket{};
  finish(get);
  EXPECT_EQ(get.failure, Failure::cut);
  expect_no_other_request(server);
}

TEST_F(Loopback, AnyOtherRequestIsNeverSentTwice) {
  const Socket second = Socket::bound();
  second.listen();
  use({server.url(), second.url()});
  for (const auto& [method, size] : {std::pair{"POST", 0U}, {"POST", 4U}, {"get", 0U}, {"PUT", 65'537U}}) {
    keep_a_connection();
    Caller& caller = size == 0 ? start(method) : upload(method, size);
    if (size > 0) caller.give(std::string(size - 1, 'a') + "!", true);
    read(size == 0 ? "\r\n\r\n" : "!");
    peer = Socket{};
    finish(caller);
    EXPECT_EQ(caller.failure, Failure::cut) << method;
    expect_no_other_request(server);
    expect_no_other_request(second);
  }
}

TEST_F(Loopback, AnOriginThatRefusesIsPassedOverForAWhile) {
  const Socket first = Socket::bound();
  use({first.url(), server.url()});
  upload("POST", 4).give("data", true);
  EXPECT_THAT(accept(server, "data"), EndsWith("data"));

  first.listen();
  pass(9s);
  start("POST");
  accept(server);
  pass(1s);
  start("POST");
  accept(first);
}

TEST_F(Loopback, OnlyAnIdempotentRequestMovesOnFromASilentOrigin) {
  const Socket second = Socket::bound();
  second.listen();
  use({server.url(), second.url()});
  const Caller& post = start("POST");
  accept(server);
  const Socket posted = std::move(peer);
  const Caller& get = start("GET");
  accept(server);
  pass(60s);
  EXPECT_EQ(post.failure, Failure::timeout);
  EXPECT_THAT(accept(second), testing::StartsWith("GET"));
  peer.send(ok);
  finish(get);
  EXPECT_TRUE(get.ended);
}

TEST(OriginList, OneRequestFindsOutWhetherAnOriginIsBack) {
  OriginList list{{.origins = {"http://a", "http://b"}}};
  const Instant start;
  list.note_failure(0, start);
  EXPECT_EQ(list.choose({}, start + 9s), 1);
  EXPECT_EQ(list.choose({0b10}, start + 9s), 0);
  EXPECT_EQ(list.choose({0b11}, start + 9s), std::nullopt);
  EXPECT_EQ(list.choose({}, start + 10s), 0);
  EXPECT_EQ(list.choose({}, start + 10s), 1);
  list.note_response(0);
  EXPECT_EQ(list.choose({}, start + 10s), 0);
}

}  // namespace
}  // namespace headway::origin
