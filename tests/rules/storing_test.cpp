// RFC 9111 §3, and the defaults that keep one user's response from another.
#include "engine/cache/storing.hpp"

#include <gtest/gtest.h>

#include <set>

#include "tests/rules/messages.hpp"

namespace headway::cache {
namespace {

constexpr std::string_view long_unchanged = "Last-Modified: Sat, 06 Nov 1993 08:49:37 GMT";

std::set<int> statuses_where(bool storable, std::string_view response) {
  std::set<int> statuses;
  for (std::uint16_t status = 200; status <= 599; ++status) {
    if (assessed(response, "", status, {.default_lifetime = 5s}).storable() == storable) statuses.insert(status);
  }
  return statuses;
}

TEST(Storing, OnlyAGetWithNoContentFillsTheCache) {
  const Lines fresh{"Cache-Control: public, max-age=60"};
  const auto refusal = [&](const RequestHead& request) {
    return assess(request, {.status = 200, .fields = fresh}, {}, at_once).refusal;
  };
  EXPECT_EQ(refusal({.method = "GET"}), Refusal::none);
  for (const char* method : {"HEAD", "POST", "OPTIONS", "get"}) EXPECT_EQ(refusal({.method = method}), Refusal::method);
  EXPECT_EQ(refusal({.method = "GET", .has_content = true}), Refusal::request_content);
  EXPECT_EQ(refusal({.method = "GET", .fields = Lines{"Cache-Control: no-store"}}), Refusal::request_no_store);
}

TEST(Storing, AStatedLifetimeServesAnyFinalStatusThatIsAboutTheResource) {
  EXPECT_EQ(statuses_where(false, "Cache-Control: max-age=60|Content-Range: bytes 0-1/5"),
            (std::set{304, 407, 408, 411, 412, 413, 416, 417, 421, 428, 429, 431, 511}));
  EXPECT_EQ(assessed("Cache-Control: max-age=60", "", 103).refusal, Refusal::status);
  EXPECT_EQ(assessed("Cache-Control: max-age=60", "", 600).refusal, Refusal::status);
  EXPECT_EQ(assessed("Cache-Control: max-age=60|Content-Range: bytes 0-1/*", "", 206).refusal, Refusal::status);
}

TEST(Storing, WithoutOneTheStatusMustBeHeuristicallyCacheableOrTheResponsePublic) {
  EXPECT_EQ(statuses_where(true, "Content-Range: bytes 0-1/5"),
            (std::set{200, 203, 204, 206, 300, 301, 308, 404, 405, 410, 414, 501}));
  EXPECT_TRUE(assessed("Cache-Control: public|" + std::string{long_unchanged}, "", 599).storable());
}

TEST(Storing, NoStoreAndPrivateForbidIt) {
  EXPECT_EQ(assessed("Cache-Control: public, max-age=60, no-store").refusal, Refusal::no_store);
  EXPECT_EQ(assessed("Cache-Control: s-maxage=60, private").refusal, Refusal::is_private);
}

TEST(Storing, MustUnderstandOverridesNoStoreForAKnownStatus) {
  EXPECT_TRUE(assessed("Cache-Control: max-age=60, no-store, must-understand").storable());
  EXPECT_EQ(assessed("Cache-Control: max-age=60, must-understand", "", 599).refusal, Refusal::status);
}

TEST(Storing, WhatNoRequestCouldUseIsNotKept) {
  for (const char* response : {"", "Cache-Control: max-age=0", "Cache-Control: no-cache, stale-if-error=9",
                               "Cache-Control: max-age=5|Age: 5"}) {
    EXPECT_EQ(assessed(response).refusal, Refusal::no_lifetime) << response;
  }
  for (const char* response :
       {"ETag: \"a\"", "Cache-Control: max-age=0, stale-if-error=9", "Cache-Control: max-age=5, must-revalidate"}) {
    EXPECT_TRUE(assessed(response).storable()) << response;
  }
  EXPECT_EQ(assessed("Cache-Control: max-age=60|Vary: *").refusal, Refusal::vary);
}

TEST(Storing, ASlowOriginDoesNotMakeItsOwnResponseUseless) {
  const Timing slow{.requested = arrival - 3s, .received = arrival, .date = arrival_date};
  const Assessment assessment = assess({.method = "GET"}, {200, "OK", Lines{"Cache-Control: max-age=1"}}, {}, slow);
  EXPECT_TRUE(assessment.storable());
  EXPECT_FALSE(assessment.freshness.fresh(arrival));
}

TEST(Storing, FieldsForOneHopOrOneClientAreLeftOut) {
  const Lines fields{
      "A: 1|Connection: b, close|B: 2|Keep-Alive: x|Proxy-Authenticate: x|Transfer-Encoding: chunked|Age: 3|"
      "Content-Length: 2|Content-Range: bytes 0-1/5|Cache-Control: private=c, no-cache=\"D\"|C: 4|d: 5|A: 6"};
  EXPECT_EQ(lines_of(stored_fields({.status = 206, .fields = fields}, arrival_date)),
            "A: 1|Cache-Control: private=c, no-cache=\"D\"|A: 6|Date: Sun, 06 Nov 1994 08:49:37 GMT");
}

TEST(Privacy, AuthorizationNeedsTheOriginsPermission) {
  const auto refusal = [](const std::string& response) { return assessed(response, "authorization: x").refusal; };
  EXPECT_EQ(refusal("Cache-Control: max-age=60"), Refusal::authorization);
  EXPECT_EQ(refusal("Cache-Control: max-age=60, proxy-revalidate"), Refusal::authorization);
  EXPECT_EQ(refusal("CDN-Cache-Control: max-age=60"), Refusal::authorization);
  EXPECT_EQ(refusal("Cache-Control: must-revalidate|" + std::string{long_unchanged}), Refusal::authorization);
  EXPECT_EQ(refusal("Cache-Control: max-age=0, must-revalidate|ETag: \"a\""), Refusal::authorization);
  for (const std::string directive : {"public", "must-revalidate", "s-maxage=60"}) {
    EXPECT_EQ(refusal("Cache-Control: max-age=60, " + directive), Refusal::none) << directive;
  }
}

TEST(Privacy, NothingThatSetsACookieIsStored) {
  EXPECT_EQ(assessed("Cache-Control: public, max-age=60|set-cookie: a=b").refusal, Refusal::set_cookie);
  EXPECT_EQ(assessed("Cache-Control: max-age=60, no-cache=set-cookie|Set-Cookie: a=b").refusal, Refusal::set_cookie);
}

TEST(Privacy, WhatWasAskedForWithACookieNeedsAStatedLifetime) {
  const auto refusal = [](const std::string& directives) {
    return assessed(std::string{long_unchanged} + "|Cache-Control: " + directives, "Cookie: a=b", 200,
                    {.default_lifetime = 60s})
        .refusal;
  };
  for (const char* directives : {"", "public", "no-cache", "max-age=0", "max-age=60, no-cache", "stale-if-error=60"}) {
    EXPECT_EQ(refusal(directives), Refusal::cookie) << directives;
  }
  EXPECT_EQ(refusal("max-age=60"), Refusal::none);
  EXPECT_EQ(refusal("public, max-age=0"), Refusal::none);
}

}  // namespace
}  // namespace headway::cache
