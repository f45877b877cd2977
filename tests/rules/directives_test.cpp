// RFC 9111 §5.2, RFC 9213 and the syntax of RFC 8941; and Cache-Status, from the examples of RFC 9211.
#include "engine/cache/directives.hpp"

#include <gtest/gtest.h>

#include <array>

#include "engine/cache/cache_status.hpp"
#include "tests/rules/messages.hpp"

namespace headway::cache {
namespace {

ResponseDirectives control(const std::string& value) {
  return response_directives(Lines{"Cache-Control: " + value});
}

ResponseDirectives targeted(const std::string& value) {
  return response_directives(Lines{"Cache-Control: max-age=1|CDN-Cache-Control: " + value});
}

TEST(Directives, SecondsComeAsATokenOrAQuotedString) {
  for (const char* value :
       {"max-age=60", "max-age=\"60\"", "MaX-aGe=060", ",, x ,\tmax-age=60 ,", "max-age=60, max-age=9",
        "max-age=60|Cache-Control: max-age=9", R"(x="max-age=9", max-age=60)", R"(x="a\", max-age=9", max-age=60)",
        "x-max-age=9, max-age=60"}) {
    EXPECT_EQ(control(value).max_age, 60s) << value;
    EXPECT_FALSE(control(value).is_private) << value;
  }
}

TEST(Directives, WhatIsNoNumberMeansStale) {
  for (const char* value :
       {"max-age", "max-age=", "max-age=-1", "max-age=+1", "max-age=1.5", "max-age='1'", "max-age=1a", "max-age =1",
        "max-age= 1", "max-age=\"1", "max-age=\"", "max-age=1; private"}) {
    EXPECT_EQ(control(value).max_age, 0s) << value;
  }
}

TEST(Directives, ANumberTooLargeBecomesTwoToThe31) {
  EXPECT_EQ(control("max-age=2147483647").max_age, 2'147'483'647s);
  EXPECT_EQ(control("max-age=2147483649").max_age, 2'147'483'648s);
  EXPECT_EQ(control("s-maxage=99999999999999999999999").s_maxage, 2'147'483'648s);
}

TEST(Directives, AQualifiedFormWithholdsOnlyItsFields) {
  const ResponseDirectives directives = control(R"(private="A, b", no-cache=c, max-age=5)");
  EXPECT_FALSE(directives.is_private || directives.no_cache);
  EXPECT_EQ(directives.withheld, (std::vector<std::string>{"A", "b", "c"}));
  EXPECT_EQ(directives.max_age, 5s);
}

TEST(Directives, ADoubtfulPrivateIsPrivate) {
  for (const char* value : {"PRIVATE", "private=", R"(private="")", R"(private="a b")", R"(private="a", private)",
                            R"(private, private="a")", R"(private="Vary")", "private; max-age=5", "public, private",
                            R"(max-age=5, x="y, private)", R"(x=y", private)"}) {
    EXPECT_TRUE(control(value).is_private) << value;
  }
}

TEST(Directives, AnArgumentSpoilsPermissionAndNotProhibition) {
  EXPECT_FALSE(control("public=no").is_public);
  EXPECT_FALSE(control("must-understand=no").must_understand);
  EXPECT_TRUE(control("no-store=no").no_store);
}

TEST(Directives, OfARequest) {
  const RequestDirectives all = request_directives(
      Lines{"Cache-Control: max-age=1, max-stale=2, min-fresh=3|cache-control: stale-if-error=4, no-store, No-Cache"});
  EXPECT_EQ(std::tie(all.max_age, all.max_stale, all.min_fresh, all.stale_if_error), std::tuple(1s, 2s, 3s, 4s));
  EXPECT_TRUE(all.no_store && all.no_cache && !all.only_if_cached);
  EXPECT_EQ(request_directives(Lines{"Cache-Control: max-stale"}).max_stale, max_delta);
  EXPECT_TRUE(request_directives(Lines{"Cache-Control: only-if-cached"}).only_if_cached);
}

TEST(Directives, PragmaCountsOnlyInARequestWithoutCacheControl) {
  EXPECT_TRUE(request_directives(Lines{"Pragma: x, no-cache"}).no_cache);
  EXPECT_FALSE(request_directives(Lines{"Pragma: no-cache|Cache-Control: max-age=5"}).no_cache);
  EXPECT_FALSE(response_directives(Lines{"Pragma: no-cache"}).no_cache);
}

TEST(Targeted, ItTakesThePlaceOfCacheControlAndExpires) {
  EXPECT_EQ(assessed("Cache-Control: no-store|CDN-Cache-Control: max-age=600").freshness.lifetime, 600s);
  EXPECT_EQ(assessed("Cache-Control: s-maxage=120|CDN-Cache-Control: max-age=600").freshness.lifetime, 600s);
  EXPECT_EQ(assessed("Cache-Control: max-age=60|CDN-Cache-Control: no-store").refusal, Refusal::no_store);
  EXPECT_EQ(assessed("Cache-Control: max-age=60|CDN-Cache-Control: private").refusal, Refusal::is_private);
  EXPECT_EQ(assessed("Expires: Sun, 06 Nov 2033 08:49:37 GMT|CDN-Cache-Control: none").refusal, Refusal::no_lifetime);
}

TEST(Targeted, ItIsADictionary) {
  for (const char* value :
       {"max-age=60", "max-age=9, max-age=60", "max-age=60;a=1; b", "x|CDN-Cache-Control: max-age=60",
        R"(a=(1 b;c "d" );e, f=:aGk=:, g=-1.5, h=?1, *i=J/k:l, m="\"\\",max-age=60)"}) {
    EXPECT_EQ(targeted(value).max_age, 60s) << value;
  }
  EXPECT_FALSE(targeted("no-store=?0").no_store);
  EXPECT_EQ(targeted(R"(no-cache="a, b")").withheld, (std::vector<std::string>{"a", "b"}));
  EXPECT_TRUE(targeted("private=a").is_private);
}

TEST(Targeted, AValueOfTheWrongTypeIsNotCoerced) {
  for (const char* value : {R"(max-age="60")", "max-age=60.0", "max-age=-60", "max-age", "max-age=(60)"}) {
    EXPECT_EQ(targeted(value).max_age, 0s) << value;
  }
}

TEST(Targeted, OneThatIsEmptyOrMalformedIsIgnored) {
  for (const char* value : {"",
                            "Max-Age=60",
                            "max-age =60",
                            "max-age= 60",
                            "max-age=60,",
                            "max-age=60, ",
                            ",a",
                            "a,,b",
                            "a b",
                            "a=",
                            "a=&",
                            "a=1.",
                            "a=1.2345",
                            "a=-",
                            "a=1234567890123456",
                            "a=1234567890123.4",
                            "a=?2",
                            "a=:b",
                            "a=\"b",
                            R"(a="\b")",
                            "a=\"\xc3\xa9\"",
                            "a=(b",
                            "a=(b\"c\")",
                            "a;",
                            "a;b="}) {
    EXPECT_FALSE(targeted(value).targeted) << value;
    EXPECT_EQ(targeted(value).max_age, 1s) << value;
  }
}

TEST(Surrogate, ItSetsTheLifetimeUnlessCdnCacheControlDoes) {
  const auto lifetime = [](const char* fields) { return assessed(fields).freshness.lifetime; };
  EXPECT_EQ(lifetime("Surrogate-Control: max-age=60|Cache-Control: max-age=0"), 60s);
  EXPECT_EQ(lifetime("Surrogate-Control: x, max-age=60+600|Cache-Control: s-maxage=90"), 60s);
  EXPECT_EQ(lifetime("Surrogate-Control: max-age=60;other|Cache-Control: max-age=5"), 5s);
  EXPECT_EQ(lifetime("Surrogate-Control: max-age=60|CDN-Cache-Control: max-age=5"), 5s);
}

TEST(Surrogate, ItForbidsStoringAndNeverPermitsIt) {
  for (const char* fields :
       {"Surrogate-Control: no-store|Cache-Control: max-age=60, must-understand",
        "Surrogate-Control: no-store-remote, max-age=60", "Surrogate-Control: max-age=60|Cache-Control: no-store"}) {
    EXPECT_EQ(assessed(fields).refusal, Refusal::no_store) << fields;
  }
  EXPECT_EQ(assessed("Surrogate-Control: max-age=60|Cache-Control: private").refusal, Refusal::is_private);
  EXPECT_EQ(assessed("Surrogate-Control: max-age=60", "Authorization: x").refusal, Refusal::authorization);
}

TEST(StatusMember, ItReadsAsTheStandardsExamplesDo) {
  EXPECT_EQ(to_string({.ttl = -412s}), "headway; hit; ttl=-412");
  EXPECT_EQ(to_string({.forward = forward_for(Verdict::stale), .forward_status = 304}),
            "headway; fwd=stale; fwd-status=304");
  EXPECT_EQ(to_string({.forward = forward_for(Verdict::uri_miss), .stored = true, .collapsed = true}),
            "headway; fwd=uri-miss; stored; collapsed");
  EXPECT_EQ(to_string({.forward = forward_for(Verdict::vary_miss), .collapsed = false}),
            "headway; fwd=vary-miss; collapsed=?0");
  EXPECT_EQ(to_string({.forward = forward_for(Verdict::unwanted), .detail = name_of(Refusal::set_cookie)}),
            "headway; fwd=request; detail=set-cookie");
}

TEST(StatusMember, AHitsFieldsFitAtTheirLongest) {
  std::array<char, max_hit_fields> text{};
  const std::size_t size = write_hit_fields(max_delta, -max_delta, text);
  EXPECT_EQ(std::string_view(text.data(), size), "Age: 2147483648\r\nCache-Status: headway; hit; ttl=-2147483648\r\n");
}

}  // namespace
}  // namespace headway::cache
