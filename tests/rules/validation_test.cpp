// RFC 9111 §3.2, §3.4 and §4.3. What a file gets of preconditions and ranges is in tests/http/.
#include "engine/cache/validation.hpp"

#include <gtest/gtest.h>

#include "tests/rules/messages.hpp"

namespace headway::cache {
namespace {

Answer answer_to(const std::string& request, const std::string& response) {
  const Lines stored{"Date: Sun, 06 Nov 1994 08:49:37 GMT|" + response};
  return select(Lines{request}, true, representation_of(stored, 10, arrival_date), Role::cache, arrival_date + 1h)
      .answer;
}

// The table of RFC 9110 §8.8.3.2.
TEST(Conditions, TagsCompareStronglyOrWeakly) {
  const auto compared = [](std::string_view a, std::string_view b) {
    return std::pair{strong_match(a, b), weak_match(a, b)};
  };
  EXPECT_EQ(compared("W/\"1\"", "W/\"1\""), std::pair(false, true));
  EXPECT_EQ(compared("W/\"1\"", "W/\"2\""), std::pair(false, false));
  EXPECT_EQ(compared("W/\"1\"", "\"1\""), std::pair(false, true));
  EXPECT_EQ(compared("\"1\"", "\"1\""), std::pair(true, true));
  EXPECT_EQ(compared("", ""), std::pair(false, false));
}

TEST(Conditions, IfNoneMatchIsWeakAndComesFirst) {
  const std::string since = "|If-Modified-Since: Sun, 06 Nov 1994 08:49:37 GMT";
  EXPECT_EQ(answer_to(R"(If-None-Match: "x", "a")", R"(ETag: W/"a")"), Answer::not_modified);
  EXPECT_EQ(answer_to("If-None-Match: *", ""), Answer::not_modified);
  EXPECT_EQ(answer_to(R"(If-None-Match: "x")" + since, R"(ETag: "a")"), Answer::whole);
  EXPECT_EQ(answer_to(R"(If-None-Match: "")" + since, ""), Answer::whole);
}

TEST(Conditions, DateServesWhereThereIsNoLastModified) {
  EXPECT_EQ(answer_to("If-Modified-Since: Sun, 06 Nov 1994 08:49:37 GMT", ""), Answer::not_modified);
  EXPECT_EQ(answer_to("If-Modified-Since: Sun, 06 Nov 1994 08:49:36 GMT", ""), Answer::whole);
}

TEST(Conditions, ACacheLeavesTheOriginsOwnAlone) {
  EXPECT_EQ(answer_to(R"(If-Match: "x")", R"(ETag: "a")"), Answer::whole);
}

TEST(Conditions, IfRangeNeedsAStrongValidator) {
  const std::string range = "Range: bytes=0-1|If-Range: ";
  const std::string before = "Sun, 06 Nov 1994 08:49:36 GMT";
  const std::string same_second = "Sun, 06 Nov 1994 08:49:37 GMT";
  EXPECT_EQ(answer_to(range + R"("a")", R"(ETag: "a")"), Answer::part);
  EXPECT_EQ(answer_to(range + R"(W/"a")", R"(ETag: W/"a")"), Answer::whole);
  EXPECT_EQ(answer_to(range + before, "Last-Modified: " + before), Answer::part);
  EXPECT_EQ(answer_to(range + same_second, "Last-Modified: " + same_second), Answer::whole);
  EXPECT_EQ(answer_to(range + same_second, ""), Answer::whole);
  EXPECT_EQ(answer_to(range, ""), Answer::whole);
}

TEST(Validation, TheRequestCarriesOurValidatorsAndNotTheClients) {
  const Lines request{R"(A: 1|if-none-match: "x"|If-Modified-Since: x|Range: bytes=0-1|If-Range: "x"|Cookie: b)"};
  EXPECT_EQ(lines_of(validation_request(request, Lines{R"(Last-Modified: then|ETag: W/"a")"})),
            R"(A: 1|Cookie: b|If-None-Match: W/"a"|If-Modified-Since: then)");
  EXPECT_EQ(lines_of(validation_request(request, {})), "A: 1|Cookie: b");
}

TEST(Validation, A304MustNotNameAnotherRepresentation) {
  const Lines stored{R"(ETag: "a"|Last-Modified: Sun, 06 Nov 1994 08:49:37 GMT)"};
  for (const char* fields : {R"(ETag: "a")", R"(ETag: W/"a")", R"(ETag: "a"|Last-Modified: x)", "",
                             "Last-Modified: Sun Nov  6 08:49:37 1994"}) {
    EXPECT_TRUE(confirms(Lines{fields}, stored)) << fields;
  }
  for (const char* fields : {R"(ETag: "b")", R"(ETag: W/"b")", "Last-Modified: Sun, 06 Nov 1994 08:49:38 GMT"}) {
    EXPECT_FALSE(confirms(Lines{fields}, stored)) << fields;
  }
  EXPECT_FALSE(confirms(Lines{R"(ETag: "a")"}, Lines{R"(ETag: W/"a")"}));
}

TEST(Validation, AStrongDateConfirmsAWeakenedTagWhichStaysWeak) {
  const std::string modified = "|Last-Modified: Sun, 06 Nov 1994 08:49:36 GMT";
  const std::string later = "|Date: Sun, 06 Nov 1994 08:49:37 GMT";
  const Lines stored{R"(ETag: W/"a")" + modified};
  const Lines update{R"(ETag: "a")" + modified + later};
  EXPECT_TRUE(confirms(update, stored));
  EXPECT_EQ(lines_of(updated_fields(stored, {.status = 304, .fields = update}, arrival_date)),
            R"(ETag: W/"a")" + modified + later);
  EXPECT_FALSE(confirms(Lines{R"(ETag: "b")" + modified + later}, stored));
  EXPECT_FALSE(confirms(Lines{R"(ETag: "a")" + modified + "|Date: Sun, 06 Nov 1994 08:49:36 GMT"}, stored));
  EXPECT_FALSE(confirms(update, Lines{R"(ETag: W/"a"|Last-Modified: Sun, 06 Nov 1994 08:49:35 GMT)"}));
}

TEST(Validation, AHeadMustAgreeInAllThatItStates) {
  const Lines stored{R"(ETag: "a"|Last-Modified: then)"};
  for (const char* fields : {"", R"(ETag: "a"|Last-Modified: then|Content-Length: 5)"}) {
    EXPECT_TRUE(head_confirms(Lines{fields}, stored, 5)) << fields;
  }
  for (const char* fields : {R"(ETag: "b")", R"(ETag: "a"|Last-Modified: now)", "Content-Length: 6"}) {
    EXPECT_FALSE(head_confirms(Lines{fields}, stored, 5)) << fields;
  }
}

TEST(Validation, AnUpdateReplacesEveryLineOfEachFieldThatItHas) {
  const Lines stored{"A: 1|B: 2|A: 3|C: 4|Date: Sat, 05 Nov 1994 00:00:00 GMT"};
  const Lines update{"a: 5|D: 6|D: 7|Content-Length: 0|Connection: c|C: 8|Age: 9"};
  EXPECT_EQ(lines_of(updated_fields(stored, {.status = 304, .fields = update}, arrival_date)),
            "B: 2|C: 4|a: 5|D: 6|D: 7|Age: 9|Date: Sun, 06 Nov 1994 08:49:37 GMT");
}

TEST(Validation, A304CannotSayThatTheStoredBytesAreOthers) {
  const Lines update{"Date: x|Content-Encoding: br|Content-Digest: b|Content-Range: bytes 0-1/2"};
  EXPECT_EQ(lines_of(updated_fields(Lines{"Content-Encoding: gzip"}, {.status = 304, .fields = update}, arrival_date)),
            "Content-Encoding: gzip|Date: x");
}

TEST(Parts, OnlyThoseWithOneStrongValidatorCombine) {
  const auto combine = [](const std::string& a, const std::string& b) {
    return may_combine(Lines{a}, Lines{b}, arrival_date);
  };
  const std::string old = "Last-Modified: Sun, 06 Nov 1994 08:49:36 GMT";
  EXPECT_TRUE(combine(R"(ETag: "a")", R"(ETag: "a")"));
  EXPECT_TRUE(combine(old, old));
  EXPECT_FALSE(combine(old + R"(|ETag: "a")", old + R"(|ETag: "b")"));
  for (const std::string& weak :
       {old + R"(|ETag: W/"a")", old + "|Date: Sun, 06 Nov 1994 08:49:36 GMT", std::string{}}) {
    EXPECT_FALSE(combine(weak, weak)) << weak;
  }
}

TEST(Parts, ContentRangeMustBeOneRangeOfAKnownWhole) {
  const auto part = content_range(Lines{"Content-Range: bytes 734-1233/1234"});
  ASSERT_TRUE(part);
  EXPECT_EQ(part->range, (ByteRange{734, 1234}));
  EXPECT_EQ(part->size, 1234U);
  for (const std::string value :
       {"bytes 42-1233/*", "bytes */1234", "bytes 5-4/9", "bytes 0-9/9", "lines 0-1/9", "bytes 0-1",
        "bytes 0-1/99999999999999999999", "", "bytes 0-1/9|Content-Range: bytes 2-3/9"}) {
    EXPECT_FALSE(content_range(Lines{"Content-Range: " + value})) << value;
  }
}

}  // namespace
}  // namespace headway::cache
