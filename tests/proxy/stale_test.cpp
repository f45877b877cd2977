// What becomes of stored responses: validation, standing in for a failing origin, invalidation and purges.
#include "tests/proxy/rig.hpp"

namespace headway::proxy::test {
namespace {

class StaleCopy : public Serving<2 * mebibyte> {
 protected:
  void store_stale(const std::string& directives = "") {
    page.fields["Cache-Control"] = "max-age=10" + directives;
    get();
    pass(20s);
  }
};

using Removal = Serving<8 * mebibyte>;

TEST_F(StaleCopy, OneValidationRenewsItForAll) {
  for (const std::size_t size : {5UL, 3 * chunk_size}) {
    page.body = noise(size);
    store_stale();
    page.fields["X-New"] = "yes";
    const std::size_t sent = origin.sent;
    const std::vector<Caller*> all = begin_many(4);
    EXPECT_EQ(origin.asked.back()["If-None-Match"], "\"1\"");
    EXPECT_EQ(all[0]->why(), "fwd=stale; fwd-status=304; ttl=10; stored");
    for (const Caller* caller : all) EXPECT_TRUE(caller->got(page.body) && (*caller)["X-New"] == "yes");
    pass(1s);
    EXPECT_TRUE(hit().got(page.body));
    EXPECT_EQ(origin.sent, sent);
    purge(Purge::Scope::site);
  }
  EXPECT_EQ(fetches(), 4U);
}

TEST_F(StaleCopy, ItIsRenewedThoughItsFieldsOutgrowTheRoomBesideItsBody) {
  page.body = noise(chunk_size - 1000);
  store_stale();
  page.fields["X-New"] = std::string(2000, 'x');
  EXPECT_TRUE(get().got(page.body));
  EXPECT_TRUE(hit().got(page.body));
  EXPECT_EQ(origin.sent, page.body.size());
}

TEST_F(StaleCopy, ANewVersionFreesTheChunksOfTheOld) {
  page.body = noise(10 * chunk_size);
  store_stale();
  page = {.body = "second", .etag = "\"2\""};
  EXPECT_TRUE(get().got("second"));
  pass(1s);
  EXPECT_EQ(store.use().entries.used, 1U);
}

TEST_F(StaleCopy, A304AboutAnotherResponseIsAskedAgainWithoutConditions) {
  store_stale();
  origin.serve = [](const Asked& asked) {
    if (asked["If-None-Match"].empty()) return Page{.body = "second", .etag = "\"2\""}(asked);
    return Answer{.status = 304, .fields = {{"ETag", "\"2\""}}};
  };
  EXPECT_TRUE(get().got("second"));
  EXPECT_TRUE(hit().got("second"));
}

TEST_F(StaleCopy, ACookieOnA304IsForItsOwnClientAlone) {
  store_stale();
  origin.serve = [](const Asked& asked) { return Answer{.status = 304, .fields = {{"Set-Cookie", asked["X-User"]}}}; };
  const Caller& ann = begin({.fields = {{"X-User", "ann"}}});
  const Caller& bob = get({.fields = {{"X-User", "bob"}}});
  EXPECT_EQ(ann["Set-Cookie"] + ann.body + bob["Set-Cookie"] + bob.body, "annfirstbobfirst");
  EXPECT_FALSE(add({}).hit(now));
}

TEST_F(StaleCopy, AHeadRenewsItOrEndsIt) {
  page.etag = "";
  store_stale();
  get({.method = "HEAD"});
  EXPECT_TRUE(hit().got("first"));
  pass(20s);
  page.body = "longer than it was";
  EXPECT_EQ(get({.method = "HEAD"})["Content-Length"], "18");
  EXPECT_EQ(get().why(), "fwd=uri-miss; ttl=10; stored");
}

TEST_F(StaleCopy, AResponseThatMayNotBeStoredEndsIt) {
  store_stale(", stale-while-revalidate=100");
  page = {.body = "second", .fields = {{"Cache-Control", "no-store"}}};
  EXPECT_TRUE(hit().got("first"));
  EXPECT_FALSE(add({}).hit(now));
}

TEST_F(StaleCopy, ARefreshIsOrderedOnceAndAgainIfItFails) {
  store_stale(", stale-while-revalidate=100");
  page = {.body = noise(3 * chunk_size)};
  origin.silent = true;
  for (int i = 0; i < 3; ++i) EXPECT_TRUE(hit().got("first") && get().got("first"));
  EXPECT_EQ(fetches(), 2U);

  origin.fail_all(origin::Failure::cut);
  origin.silent = false;
  settle();
  EXPECT_TRUE(hit().got("first"));
  EXPECT_TRUE(hit().got(page.body));
}

TEST_F(StaleCopy, ItStandsInForAnErrorOnlyWhereThatIsAllowed) {
  const Answer error{.status = 503, .fields = {{"Cache-Control", "max-age=5"}}};
  const Answer refused{.failure = origin::Failure::unreachable};
  const std::vector<std::tuple<std::string, Answer, int>> cases{
      {", stale-if-error=100", error, 200},
      {", stale-if-error=100", refused, 200},
      {", stale-if-error=5", error, 503},
      {"", error, 503},
      {"", refused, 502},
      {", must-revalidate, stale-if-error=100", refused, 502}};
  for (const auto& [directives, answer, status] : cases) {
    origin.serve = std::ref(page);
    store_stale(directives);
    origin.serve = [&](const Asked& /*asked*/) { return answer; };
    for (const Caller* caller : begin_many(2)) EXPECT_EQ(caller->status, status) << directives;
    EXPECT_EQ(get().status, status) << directives;
    purge(Purge::Scope::site);
  }
}

TEST_F(StaleCopy, WhileTheOriginHangsClientsGetItAtOnce) {
  store_stale(", stale-if-error=100");
  origin.silent = true;
  const Caller& first = get();
  EXPECT_EQ(first.status, 0);
  pass(1s);
  EXPECT_EQ(first.why() + ", " + first.body, "fwd=stale; ttl=-11; detail=origin-slow, first");
  EXPECT_TRUE(get().got("first"));
  EXPECT_EQ(fetches(), 2U);

  page = {.body = "second"};
  origin.silent = false;
  settle();
  EXPECT_TRUE(hit().got("second"));
}

TEST_F(StaleCopy, AfterATimeoutNobodyWaitsUntilTheOriginAnswersAgain) {
  store_stale(", stale-if-error=100");
  origin.silent = true;
  const Caller& first = get();
  origin.fail_all(origin::Failure::timeout);
  settle();
  EXPECT_TRUE(first.got("first"));
  for (int i = 0; i < 5; ++i, pass(8s)) EXPECT_TRUE(get().got("first"));
  EXPECT_EQ(fetches(), 3U);
}

TEST_F(Removal, AnUnsafeMethodInvalidatesUnlessItFails) {
  for (const int status : {500, 303}) {
    origin.serve = [&](const Asked& asked) {
      return asked.method == "GET" ? page(asked) : Answer{static_cast<std::uint16_t>(status), {{"Location", "/b"}}};
    };
    for (const char* target : {"/a", "/b", "/c"}) get({.target = target});
    get({.method = "POST", .content = "x"});
    EXPECT_EQ(add({.target = "/a"}).hit(now), status == 500);
    EXPECT_EQ(add({.target = "/b"}).hit(now), status == 500);
    EXPECT_TRUE(add({.target = "/c"}).hit(now));
  }
  EXPECT_EQ(count(ProxyEvent::invalidated), 2U);
}

TEST_F(Removal, AnUnsafeMethodInvalidatesThoughItsClientHasLeft) {
  get();
  origin.silent = true;
  get({.method = "DELETE"}).leave();
  settle();
  origin.silent = false;
  settle();
  EXPECT_FALSE(add({}).hit(now));
}

TEST_F(Removal, APurgeTakesEveryVariantUnderBothSchemes) {
  page.body = noise(2 * chunk_size);
  page.fields["Vary"] = "X-A";
  for (const bool secure : {false, true}) {
    for (const char* value : {"1", "2", "3"}) get({.fields = {{"X-A", value}}, .secure = secure});
  }
  EXPECT_EQ(purge(Purge::Scope::url, "/a"), 6U);
  get({.fields = {{"X-A", "1"}}});
  EXPECT_FALSE(add({.fields = {{"X-A", "2"}}}).hit(now));
  for (int i = 0; i < 3; ++i) pass(1s);
  EXPECT_EQ(store.use().entries.used, 4U);  // a marker, a response and two chunks
}

TEST_F(Removal, APurgeTakesWhatItNamesAndNoMore) {
  for (const char* target : {"/a", "/a/1", "/a/2?x", "/ab", "/b"}) get({.target = target});
  EXPECT_EQ(purge(Purge::Scope::url, "/a"), 1U);
  EXPECT_EQ(purge(Purge::Scope::url, "/a"), 0U);
  EXPECT_EQ(purge(Purge::Scope::prefix, "/a/"), 2U);
  EXPECT_TRUE(hit({.target = "/ab"}).whole);
  EXPECT_EQ(purge(Purge::Scope::site), 2U);
}

TEST_F(Removal, AFetchInFlightIsNeitherStoredNorJoinedAfterwards) {
  const std::vector<std::function<void()>> removals{[&] { purge(Purge::Scope::url, "/a"); },
                                                    [&] { purge(Purge::Scope::prefix, "/"); },
                                                    [&] { get({.method = "DELETE"}); }};
  const std::string old = noise(3 * chunk_size);
  for (const auto& remove : removals) {
    page = {.body = old};
    origin.stop_at = chunk_size;
    const Caller& before = get();
    page = {.body = "new", .fields = {{"Cache-Control", "no-store"}}};
    remove();
    EXPECT_TRUE(get().got("new"));
    origin.stop_at = unlimited;
    settle();
    EXPECT_TRUE(before.got(old));
    EXPECT_FALSE(add({}).hit(now));
  }
}

}  // namespace
}  // namespace headway::proxy::test
