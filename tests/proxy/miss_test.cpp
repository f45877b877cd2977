// Misses, and the requests that share them.
#include "tests/proxy/rig.hpp"

namespace headway::proxy::test {
namespace {

using Miss = Serving<8 * mebibyte>;
using Collapsing = Serving<8 * mebibyte>;
using Passing = Serving<mebibyte>;

TEST_F(Miss, BodiesOfEverySizeAreStoredWhetherOrNotTheirLengthIsStated) {
  for (const bool stated : {true, false}) {
    for (const std::size_t size : {0UL, 1UL, chunk_size - 100, chunk_size, chunk_size + 1, 5 * chunk_size}) {
      page = {.body = noise(size), .states_length = stated};
      const Ask ask{.target = "/" + std::to_string(fetches())};
      const Caller& miss = get(ask);
      EXPECT_TRUE(miss.got(page.body)) << size;
      EXPECT_EQ(miss.why(), "fwd=uri-miss; ttl=100; stored");
      EXPECT_TRUE(hit(ask).got(page.body)) << size;
    }
  }
  EXPECT_EQ(count(ProxyEvent::stored), 12U);
}

TEST_F(Miss, WhatWasStoredWhileTheOrderTravelledIsAHit) {
  get();
  pass(7s);
  const Caller& late = get();
  EXPECT_EQ(late.why() + ", age " + late["Age"] + ", " + late.body, "hit; ttl=93, age 7, first");
  EXPECT_EQ(fetches(), 1U);
}

TEST_F(Miss, TheFirstByteDoesNotWaitForTheLast) {
  page.states_length = false;
  origin.stop_at = 1;
  const Caller& caller = get();
  EXPECT_EQ(caller.body, "f");
  EXPECT_EQ(caller.extent, Extent::unknown);
}

TEST_F(Miss, ABodyThatIsCutShortIsNotStoredAndItsClientsCanTell) {
  const std::string body = noise(4 * chunk_size);
  for (const bool stated : {true, false}) {
    for (const std::size_t cut_at : {0UL, 10UL, 3 * chunk_size}) {
      origin.serve = [&](const Asked& asked) {
        Answer answer = Page{.body = body, .etag = "\"1\"", .states_length = stated}(asked);
        answer.cut_at = cut_at;
        return answer;
      };
      for (const Caller* caller : begin_many(2)) {
        EXPECT_TRUE(caller->status == 200 && caller->cut && caller->body == body.substr(0, cut_at));
      }
      pass(1s);
      pass(1s);
      EXPECT_EQ(store.use().bytes.used, 0U);
    }
  }
}

TEST_F(Miss, TheClientsConditionIsAnsweredHereSoThatTheCacheFills) {
  const Caller& caller = get({.fields = {{"If-None-Match", "\"1\""}}});
  EXPECT_EQ(origin.asked[0]["If-None-Match"], "");
  EXPECT_TRUE(caller.status == 304 && caller.got("") && caller.extent == Extent::none);
  EXPECT_EQ(caller.why(), "fwd=uri-miss; fwd-status=200; ttl=100; stored");
  EXPECT_TRUE(hit().got("first"));
}

TEST_F(Miss, AConditionThatTheOriginHasJudgedIsNotJudgedAgain) {
  const std::string date = "Sun, 06 Nov 1994 08:49:37 GMT";
  page = {.body = "yours", .fields = {{"Cache-Control", "private"}, {"Last-Modified", date}}, .has_ranges = false};
  get();
  EXPECT_TRUE(get({.fields = {{"If-Modified-Since", date}}}).got("yours"));
  EXPECT_EQ(origin.asked.back()["If-Modified-Since"], date);
  EXPECT_TRUE(get_range("1-3").got("our"));
}

TEST_F(Miss, AHeadGoesAsAHeadAndStoresNothing) {
  const Caller& caller = get({.method = "HEAD"});
  EXPECT_EQ(origin.asked[0].method, "HEAD");
  EXPECT_TRUE(caller.got("") && caller["Content-Length"] == "5" && caller.extent == Extent::none);
  EXPECT_TRUE(get().got("first"));
}

TEST_F(Miss, OnlyIfCachedNeverReachesTheOrigin) {
  const Ask ask{.fields = {{"Cache-Control", "only-if-cached"}}};
  EXPECT_EQ(get(ask).status, 504);
  get();
  EXPECT_EQ(get(ask).status, 200);
  pass(100s);
  EXPECT_EQ(get(ask).status, 504);
  EXPECT_EQ(fetches(), 1U);
}

TEST_F(Miss, AnIgnoredQueryDoesNotShapeWhatOthersGet) {
  const SiteId site = service.add_site({.policy = {.query_in_key = false}});
  for (const char* target : {"/a?evil", "/a?other"}) {
    add({.target = target}).order({.site = site});
    settle();
  }
  ASSERT_EQ(fetches(), 1U);
  EXPECT_EQ(origin.asked[0].target, "/a");
  EXPECT_EQ(purge(Purge::Scope::site), 0U);
  EXPECT_EQ(purge(Purge::Scope::url, "/a?any", site), 1U);
}

TEST_F(Miss, AResponseThatIsOvertakenDoesNotReplaceTheNewerOne) {
  page.body = "older and longer";
  origin.stop_at = 10;
  const Caller& older = get();
  pass(2s);
  page = {.body = "newer"};
  get({.fields = {{"Cache-Control", "no-cache"}}});
  origin.stop_at = unlimited;
  settle();
  EXPECT_TRUE(older.got("older and longer"));
  EXPECT_TRUE(hit().got("newer"));
}

TEST_F(Collapsing, MissesOnAllWorkersStreamFromOneFetchAndLateOnesFromTheStart) {
  for (const bool stated : {true, false}) {
    page = {.body = noise(3 * mebibyte), .states_length = stated};
    const Ask ask{.target = stated ? "/stated" : "/chunked"};
    origin.stop_at = 2 * mebibyte;
    const std::vector<Caller*> early = begin_many(4, ask);
    const Caller& late = get(ask);
    EXPECT_EQ(late.body.size(), 2 * mebibyte);
    EXPECT_EQ(late.why(), "fwd=uri-miss; ttl=100; stored; collapsed");

    origin.stop_at = unlimited;
    settle();
    EXPECT_TRUE(late.got(page.body));
    for (const Caller* caller : early) EXPECT_TRUE(caller->got(page.body));
  }
  EXPECT_EQ(fetches(), 2U);
}

TEST_F(Collapsing, TheFirstClientHarmsNoOtherByLeavingOrByNotReading) {
  page = {.body = noise(3 * mebibyte)};
  origin.silent = true;
  Caller& leaver = get();
  Caller& idler = get({.allowance = 1});
  const Caller& reader = get();
  leaver.leave();
  settle();
  origin.silent = false;
  settle();
  EXPECT_TRUE(reader.got(page.body));
  EXPECT_LE(service.stats().buffers.used, 3 * chunk_size);

  idler.allowance = unlimited;
  settle();
  EXPECT_TRUE(idler.got(page.body));
  EXPECT_EQ(fetches(), 1U);
}

TEST_F(Collapsing, WhatMayNotBeSharedIsFetchedForEachInParallelAndThenNobodyQueues) {
  const std::vector<std::pair<Lines, Lines>> cases{
      {{}, {{"Cache-Control", "private, max-age=100"}}},
      {{}, {{"Cache-Control", "max-age=100"}, {"Set-Cookie", "a=b"}}},
      {{}, {{"Cache-Control", "no-cache"}}},
      {{}, {{"Cache-Control", "max-age=100"}, {"Vary", "*"}}},
      {{{"Authorization", "Basic eA=="}}, {{"Cache-Control", "max-age=100"}}}};
  for (const auto& [request, response] : cases) {
    int served = 0;
    origin.serve = [&](const Asked& /*asked*/) {
      origin.silent = true;
      return Answer{.fields = response, .body = std::to_string(served++)};
    };
    const Ask ask{.target = "/" + std::to_string(fetches()), .fields = request};
    origin.silent = false;
    const std::vector<Caller*> first = begin_many(4, ask);
    EXPECT_EQ(origin.open(), 3U);
    begin_many(2, ask);
    EXPECT_EQ(origin.open(), 5U);

    origin.serve = [&](const Asked& /*asked*/) { return Answer{.fields = response, .body = std::to_string(served++)}; };
    origin.silent = false;
    settle();
    EXPECT_EQ(std::ranges::count(first, "0", &Caller::body), 1);
    EXPECT_NE(first.back()->why().find("collapsed=?0"), std::string::npos);
  }
}

TEST_F(Collapsing, AUrlThatBecomesCacheableIsCollapsedAgain) {
  page.fields["Cache-Control"] = "no-store";
  EXPECT_EQ(get().why(), "fwd=uri-miss; detail=no-store");
  EXPECT_EQ(get({.fields = {{"If-None-Match", "\"1\""}}}).why(), "fwd=uri-miss; detail=status");
  page.fields["Cache-Control"] = "max-age=1";
  get();
  pass(2s);
  begin_many(5);
  EXPECT_EQ(fetches(), 4U);
}

TEST_F(Collapsing, FollowersDoNotGetTheFieldsThatAreForOneUser) {
  page.fields = {{"Cache-Control", "max-age=100, private=\"X-User\""}, {"X-User", "ann"}};
  const std::vector<Caller*> both = begin_many(2);
  EXPECT_EQ((*both[0])["X-User"] + "," + (*both[1])["X-User"], "ann,");
  EXPECT_EQ(fetches(), 1U);
}

TEST_F(Collapsing, ASlowOriginDoesNotMakeItsOwnResponseTooOldToShare) {
  page.fields["Cache-Control"] = "max-age=1";
  origin.silent = true;
  begin_many(5);
  pass(3s);
  origin.silent = false;
  settle();
  EXPECT_EQ(count(ProxyEvent::collapsed), 4U);
}

TEST_F(Collapsing, EachVariantIsFetchedOnce) {
  origin.serve = [](const Asked& asked) {
    return Answer{.fields = {{"Cache-Control", "max-age=100"}, {"Vary", "X-A"}}, .body = asked["X-A"]};
  };
  std::vector<Caller*> all;
  while (all.size() < 12) all.push_back(&begin({.fields = {{"X-A", std::to_string(all.size() % 3)}}}));
  settle();
  for (std::size_t i = 0; i < all.size(); ++i) EXPECT_EQ(all[i]->body, std::to_string(i % 3));
  EXPECT_EQ(fetches(), 3U);
}

TEST_F(Collapsing, AChangeOfVaryGivesNoClientAnothersVariant) {
  std::string name = "X-A";
  origin.serve = [&](const Asked& asked) {
    return Answer{.fields = {{"Cache-Control", "max-age=100"}, {"Vary", name}}, .body = name + asked[name]};
  };
  const auto ask = [](const char* a, const char* b) { return Ask{.fields = {{"X-A", a}, {"X-B", b}}}; };
  EXPECT_EQ(get(ask("1", "2")).body, "X-A1");
  name = "X-B";
  const Caller& leader = begin(ask("2", "3"));
  const Caller& follower = get(ask("2", "4"));
  EXPECT_EQ(leader.body + follower.body, "X-B3X-B4");
  EXPECT_EQ(get(ask("1", "1")).body, "X-B1");
  EXPECT_EQ(hit(ask("9", "3")).body, "X-B3");
}

TEST_F(Collapsing, AFailureReachesAllWhoWaitAtOnce) {
  for (const auto failure : {origin::Failure::timeout, origin::Failure::unreachable}) {
    origin.silent = true;
    const std::vector<Caller*> all = begin_many(3);
    origin.fail_all(failure);
    settle();
    const bool timeout = failure == origin::Failure::timeout;
    for (const Caller* caller : all) {
      EXPECT_TRUE(caller->got(timeout ? "504 Gateway Timeout\n" : "502 Bad Gateway\n"));
      EXPECT_EQ(caller->why(),
                timeout ? "fwd=uri-miss; detail=origin-timeout" : "fwd=uri-miss; detail=origin-unreachable");
    }
  }
  EXPECT_EQ(fetches(), 2U);
}

TEST_F(Collapsing, ARequestThatUpsetsTheOriginFailsAlone) {
  origin.serve = [&](const Asked& asked) {
    return asked["X-Bad"].empty() ? page(asked) : Answer{.failure = origin::Failure::cut};
  };
  const Caller& bad = begin({.fields = {{"X-Bad", "1"}}});
  EXPECT_TRUE(get().got("first"));
  EXPECT_EQ(bad.status, 502);
}

TEST_F(Collapsing, FetchesThatEveryClientHasLeftAreBoundedInNumber) {
  origin.silent = true;
  for (int i = 0; i < 1500; ++i) begin({.target = "/" + std::to_string(i)}).leave();
  settle();
  EXPECT_EQ(origin.open(), 1024U);
}

TEST_F(Passing, ContentAndInterimResponsesGoThrough) {
  origin.serve = [](const Asked& asked) { return Answer{.status = 201, .body = asked.content, .interim = 103}; };
  const std::string content = noise(200'000);
  const Caller& caller = begin({.method = "PATCH", .content = content});
  while (!caller.whole) turn();
  EXPECT_TRUE(caller.status == 201 && caller.got(content));
  EXPECT_EQ(caller.interims, std::vector<std::uint16_t>{103});
  EXPECT_EQ(caller.why(), "fwd=method");
}

TEST_F(Passing, AnUploadThatIsAbandonedNeverEnds) {
  Caller& caller = begin({.method = "PUT", .content = noise(mebibyte)});
  turn();
  caller.leave();
  settle();
  EXPECT_EQ(origin.open() + origin.sent, 0U);
}

TEST_F(Passing, SomeGetsGoAsTheyCameAndStoreNothing) {
  for (Ask ask :
       {Ask{.content = "x"}, Ask{.fields = {{"Cache-Control", "no-store"}}}, Ask{.fields = {{"If-Match", "\"1\""}}}}) {
    ask.fields["Range"] = "bytes=1-2";
    EXPECT_TRUE(get(ask).got("ir"));
    EXPECT_EQ(origin.asked.back()["Range"], "bytes=1-2");
  }
  EXPECT_EQ(store.use().entries.used, 0U);
}

TEST_F(Passing, ARequestThatComesBackIsRefusedAndDoesNotWaitForItself) {
  origin.silent = true;
  get();
  EXPECT_EQ(get({.fields = origin.asked[0].fields}).status, 508);
  EXPECT_EQ(get({.fields = {{"Max-Forwards", "0"}}, .method = "OPTIONS"}).status, 200);
  EXPECT_EQ(fetches(), 1U);
}

}  // namespace
}  // namespace headway::proxy::test
