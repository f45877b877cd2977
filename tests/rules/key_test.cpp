// Keys and Vary (RFC 9111 §2 and §4.1), references (RFC 3986 §5) and invalidation (RFC 9111 §4.4).
#include "engine/cache/key.hpp"

#include <gtest/gtest.h>

#include <map>

#include "engine/cache/vary.hpp"
#include "tests/rules/messages.hpp"

namespace headway::cache {
namespace {

std::string key_name(const Resource& resource, const Policy& policy = {}) {
  KeyBuilder key;
  return std::string{key.assign(0, resource, policy) ? key.url().name : "too long"};
}

std::string text_of(const std::optional<Url>& url) {
  return url ? key_name(url->resource()) : "none";
}

bool match(std::string_view names, std::string_view request, std::string_view other) {
  return same_variant(names, Lines{request}, Lines{other});
}

std::string invalidated(std::string_view method, std::uint16_t status, std::string_view fields = "") {
  std::string text;
  for (const Url& url : invalidated_by(method, {false, "A:80", "/b/c", "?d"}, {status, "", Lines{fields}})) {
    text += text_of(url) + " ";
  }
  return text;
}

TEST(Keys, TheCaseOfTheHostAndADefaultPortDoNotCount) {
  for (const char* authority : {"example.com", "EXAMPLE.com:80", "example.com:"}) {
    EXPECT_EQ(key_name({false, authority, "/A/%7e/../b", "?C"}), "http://example.com/A/%7e/../b?C");
  }
  EXPECT_EQ(key_name({true, "[::A]:443", "/"}), "https://[::a]/");
  EXPECT_EQ(key_name({true, "a:80", "/"}), "https://a:80/");
  EXPECT_EQ(key_name({false, "a:8080", "/"}), "http://a:8080/");
  EXPECT_EQ(key_name({false, "[::80]", "/"}), "http://[::80]/");
}

TEST(Keys, NothingOfTheLastIsLeftInTheNext) {
  KeyBuilder key;
  for (const Resource& resource :
       {Resource{false, "aa", "/long"}, Resource{false, "aa", "/"}, Resource{false, "ab", "/"},
        Resource{true, "b", "/"}, Resource{false, "", "/b/"}, Resource{false, "AB", "/"}}) {
    ASSERT_TRUE(key.assign(0, resource, {}));
    EXPECT_EQ(key.url().name, key_name(resource));
  }
}

TEST(Keys, AnIgnoredQueryIsNeitherKeyedNorSent) {
  for (const Resource& resource : {Resource{false, "a", "/b", "?c"}, Resource{false, "a", "/b?c"}}) {
    KeyBuilder key;
    ASSERT_TRUE(key.assign(0, resource, {.query_in_key = false}));
    EXPECT_EQ(key.url().name, "http://a/b");
    EXPECT_EQ(key.target(), "/b");
    ASSERT_TRUE(key.assign(0, resource, {}));
    EXPECT_EQ(key.target(), "/b?c");
  }
}

TEST(Keys, WhatIsTooLongHasNone) {
  const std::string text(KeyBuilder::capacity, 'a');
  EXPECT_EQ(key_name({false, "a", text}), "too long");
  KeyBuilder key;
  ASSERT_TRUE(key.assign(0, {false, "a", "/"}, {}));
  EXPECT_FALSE(key.variant("cookie", 1, Lines{"Cookie: " + text}));
}

TEST(Vary, NamesAreASet) {
  EXPECT_EQ(vary_names(Lines{"Vary: B, a,|vary: A"}), "a,b");
  EXPECT_EQ(vary_names(Lines{"Vary:"}), "");
}

TEST(Vary, SomeNamesMatchNoRequest) {
  for (const char* field :
       {"Vary: *", "Vary: a, *", "Vary:|Vary: *", "Vary: a b", "Vary: \"a\"", "Vary: X-Forwarded-For"}) {
    EXPECT_FALSE(vary_names(Lines{field})) << field;
  }
}

TEST(Vary, OnlyWhatMeansTheSameMatches) {
  EXPECT_TRUE(match("a,b", "A: 1|B: 2|C: 3", "b: 2|a: 1"));
  EXPECT_TRUE(match("a", "A: 1, 2", "A: 1|A: 2"));
  EXPECT_TRUE(match("cookie", "Cookie: a=1; b=2", "Cookie: a=1|Cookie: b=2"));
  EXPECT_TRUE(match("accept-language", "Accept-Language: en,de", "Accept-Language: EN ,|Accept-Language: De"));
  EXPECT_FALSE(match("a", "A: x", "A: X"));
  EXPECT_FALSE(match("a", "A:", ""));
  EXPECT_FALSE(match("a,b", "A: 1", "B: 1"));
  EXPECT_FALSE(match("a,b", "A: 1|B: 23", "A: 12|B: 3"));
  EXPECT_FALSE(match("accept-encoding", "Accept-Encoding:", ""));
  EXPECT_FALSE(match("accept-language", "Accept-Language: de", "Accept-Language: d e"));
  EXPECT_FALSE(match("accept-language", "Accept-Language: en, de", "Accept-Language: de, en"));
}

TEST(Vary, AFieldThatTheOriginIsNotSentIsAbsent) {
  const char* hidden = "Accept-Language: de|Connection: close, ACCEPT-language";
  EXPECT_TRUE(match("accept-language", hidden, ""));
  EXPECT_FALSE(match("accept-language", hidden, "Accept-Language: de"));
}

TEST(Vary, ADefaultResponseThatOmitsItIsOneMoreVariant) {
  EXPECT_EQ(names_to_file_under("", "a,b", Lines{"C: 1"}), "a,b");
  EXPECT_EQ(names_to_file_under("", "a,b", Lines{"B: 1"}), "");
  EXPECT_EQ(names_to_file_under("c", "a,b", {}), "c");
}

TEST(Urls, AnAbsoluteOneIsParsedIntoAKey) {
  EXPECT_EQ(text_of(parse_url("HTTP://Example.COM:80")), "http://example.com/");
  EXPECT_EQ(text_of(parse_url("https://a:8443?b#c")), "https://a:8443/?b");
  EXPECT_EQ(text_of(parse_url("http://a/b/../c")), "http://a/b/../c");
  EXPECT_EQ(parse_url("http://[::1]:81/")->host(), "[::1]");
  for (const char* text : {"", "/a", "a/b", "ftp://a/", "http://", "http://:80/", "http://u@a/", "http://a:b/",
                           "http://[::1/", "http://a b/"}) {
    EXPECT_EQ(text_of(parse_url(text)), "none") << text;
  }
}

// The examples of RFC 3986 §5.4, less their fragments.
TEST(Urls, ReferencesResolve) {
  const std::map<std::string_view, std::string> targets{{"g", "/b/c/g"},
                                                        {"./g", "/b/c/g"},
                                                        {"g/", "/b/c/g/"},
                                                        {"/g", "/g"},
                                                        {"?y", "/b/c/d;p?y"},
                                                        {"g?y", "/b/c/g?y"},
                                                        {"#s", "/b/c/d;p?q"},
                                                        {"", "/b/c/d;p?q"},
                                                        {".", "/b/c/"},
                                                        {"..", "/b/"},
                                                        {"../g", "/b/g"},
                                                        {"../..", "/"},
                                                        {"../../../g", "/g"},
                                                        {"/./g", "/g"},
                                                        {"/../g", "/g"},
                                                        {"..g", "/b/c/..g"},
                                                        {"./g/.", "/b/c/g/"},
                                                        {"g/../h", "/b/c/h"},
                                                        {"g?y/../x", "/b/c/g?y/../x"}};
  const Resource base{false, "a", "/b/c/d;p", "?q"};
  for (const auto& [reference, target] : targets) EXPECT_EQ(text_of(resolve(base, reference)), "http://a" + target);
  EXPECT_EQ(text_of(resolve(base, "//g")), "http://g/");
  EXPECT_EQ(text_of(resolve(base, "g:h")), "none");
}

TEST(Invalidation, AnUnsafeMethodThatSucceedsEndsItsTarget) {
  for (const char* method : {"POST", "PUT", "DELETE", "M-SEARCH", "get"}) {
    EXPECT_EQ(invalidated(method, 200), "http://a/b/c?d ");
    EXPECT_EQ(invalidated(method, 399), "http://a/b/c?d ");
    EXPECT_EQ(invalidated(method, 400), "");
  }
  for (const char* method : {"GET", "HEAD", "OPTIONS", "TRACE"})
    EXPECT_EQ(invalidated(method, 200, "Location: /e"), "");
}

TEST(Invalidation, LocationsCountOnlyWithinTheOrigin) {
  EXPECT_EQ(invalidated("POST", 201, "Location: e|Content-Location: HTTP://a:80/f"),
            "http://a/b/c?d http://a/b/e http://a/f ");
  for (const std::string location : {"http://b/e", "//b/e", "https://a/e", "http://a:81/e", "http://a@b/e", "c?d"}) {
    EXPECT_EQ(invalidated("POST", 201, "Location: " + location), "http://a/b/c?d ") << location;
  }
}

}  // namespace
}  // namespace headway::cache
