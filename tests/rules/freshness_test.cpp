// RFC 9111 §4.2 and §5.2.1, and RFC 5861.
#include "engine/cache/freshness.hpp"

#include <gtest/gtest.h>

#include "tests/rules/messages.hpp"

namespace headway::cache {
namespace {

// The ETag has it kept even if it is stale.
Duration lifetime_of(const std::string& response, const Policy& policy = {}) {
  const Assessment assessment = assessed(response + "|ETag: \"a\"", "", 200, policy);
  EXPECT_TRUE(assessment.storable()) << response;
  return assessment.freshness.lifetime;
}

Freshness stored_under(const std::string& directives) {
  return assessed("ETag: \"a\"|Cache-Control: " + directives).freshness;
}

RequestDirectives asking(const std::string& directives) {
  return request_directives(Lines{"Cache-Control: " + directives});
}

Verdict verdict_at(Duration age, const std::string& response, const std::string& request = "") {
  return judge(stored_under(response), asking(request), arrival + age);
}

bool stands_in(Duration age, const std::string& response, const std::string& request = "") {
  return may_stand_in(stored_under(response), asking(request), arrival + age);
}

TEST(Lifetime, TheFirstRuleThatMatchesGivesIt) {
  const std::string expires = "Expires: Sun, 06 Nov 1994 08:50:07 GMT";
  EXPECT_EQ(lifetime_of(expires + "|Cache-Control: max-age=20, s-maxage=10"), 10s);
  EXPECT_EQ(lifetime_of(expires + "|Cache-Control: max-age=20"), 20s);
  EXPECT_EQ(lifetime_of(expires), 30s);
  EXPECT_EQ(lifetime_of(expires + "|Date: Sun, 06 Nov 1994 08:49:27 GMT"), 40s);
  EXPECT_EQ(lifetime_of(expires + "|Date: today|Expires: Sun, 06 Nov 1994 09:00:00 GMT"), 30s);
  EXPECT_EQ(lifetime_of("Cache-Control: max-age=20, no-cache"), 0s);
}

TEST(Lifetime, ExpiresIsReadInAnyFormatAndCase) {
  for (const std::string date :
       {"Sunday, 06-Nov-94 08:50:07 GMT", "Sun Nov  6 08:50:07 1994", "sun nOV  6 08:50:07 1994",
        "SUN, 06 NOV 1994 08:50:07 gmt", "sunday, 06-nov-94 08:50:07 Gmt"}) {
    EXPECT_EQ(lifetime_of("Expires: " + date), 30s) << date;
  }
}

TEST(Lifetime, AnExpiresThatIsNoDateIsInThePast) {
  for (const std::string date : {"0", "", "-1", "Sun, 06 Nov 1994 08:50:07 UTC", "Sun, 06 Nov 1994 08:49:36 GMT",
                                 "Sun, 06 Nov 1994 08:50:07 GMT, Sun, 06 Nov 1994 08:50:07 GMT"}) {
    EXPECT_EQ(lifetime_of("Expires: " + date, {.default_lifetime = 5s}), 0s) << date;
  }
}

TEST(Lifetime, AGuessIsATenthOfTheTimeUnchangedAndAtMostADay) {
  EXPECT_EQ(lifetime_of("Last-Modified: Sun, 06 Nov 1994 07:49:37 GMT"), 360s);
  EXPECT_EQ(lifetime_of("Last-Modified: Sat, 06 Nov 1993 08:49:37 GMT"), 24h);
  EXPECT_EQ(lifetime_of("Last-Modified: Sun, 06 Nov 1994 09:49:37 GMT"), 0s);
}

TEST(Lifetime, TheDefaultReplacesOnlyAGuess) {
  const std::string modified = "Last-Modified: Sun, 06 Nov 1994 07:49:37 GMT";
  EXPECT_EQ(lifetime_of(modified, {.default_lifetime = 5s}), 5s);
  EXPECT_EQ(lifetime_of(modified, {.default_lifetime = 0s}), 0s);
  EXPECT_EQ(lifetime_of("Cache-Control: max-age=0", {.default_lifetime = 5s}), 0s);
}

TEST(Lifetime, TheMaximumRunsFromArrival) {
  EXPECT_EQ(lifetime_of("Cache-Control: max-age=900", {.max_lifetime = 60s}), 60s);
  EXPECT_EQ(lifetime_of("Cache-Control: max-age=900|Age: 500", {.max_lifetime = 60s}), 560s);
  EXPECT_EQ(lifetime_of("Cache-Control: max-age=900|Age: 880", {.max_lifetime = 60s}), 900s);
  EXPECT_EQ(lifetime_of("A: b", {.default_lifetime = 90s, .max_lifetime = 60s}), 60s);
}

TEST(Lifetime, NothingOverflows) {
  const Policy endless{.default_lifetime = Duration::max(), .max_lifetime = Duration::max()};
  EXPECT_EQ(lifetime_of("Expires: Fri, 31 Dec 9999 23:59:59 GMT", endless), max_delta);
  EXPECT_EQ(lifetime_of("Date: Mon, 01 Jan 0001 00:00:00 GMT|Age: 99999999999999999999", endless), max_delta);
  EXPECT_EQ(assessed("ETag: \"a\"|Age: 9999999999").freshness.whole_age(arrival + 5s), max_delta);
}

TEST(Age, ItIsTheLargerOfTheApparentAndTheCorrected) {
  const Timing slow{.requested = arrival - 2500ms, .received = arrival, .date = arrival_date};
  EXPECT_EQ(initial_age(Lines{"Age: 10|Date: Sun, 06 Nov 1994 08:49:30 GMT"}, slow), 12'500ms);
  EXPECT_EQ(initial_age(Lines{"Age: 10|Date: Sun, 06 Nov 1994 08:49:00 GMT"}, slow), 37s);
  EXPECT_EQ(initial_age(Lines{"Date: Sun, 06 Nov 1994 09:00:00 GMT"}, slow), 2500ms);
}

TEST(Age, ATickOfTheSecondAddsNone) {
  EXPECT_EQ(initial_age(Lines{"Date: Sun, 06 Nov 1994 08:49:36 GMT"}, at_once), 0s);
  EXPECT_EQ(initial_age(Lines{"Date: Sun, 06 Nov 1994 08:49:35 GMT"}, at_once), 2s);
}

TEST(Age, TheFirstMemberCountsAndAnInvalidOneIsIgnored) {
  EXPECT_EQ(initial_age(Lines{"Age: 7, 9"}, at_once), 7s);
  EXPECT_EQ(initial_age(Lines{"Age: 7|Age: 9"}, at_once), 7s);
  for (const char* field : {"Age: abc", "Age: -7", "Age: 7.0", "Age: 7;a=b", "Age:"}) {
    EXPECT_EQ(initial_age(Lines{field}, at_once), 0s) << field;
  }
}

TEST(Age, ItIsRoundedOnlyToBeSent) {
  const Freshness stored = assessed("Cache-Control: max-age=10|Age: 4").freshness;
  const Instant last = arrival + 6s - 1ns;
  EXPECT_TRUE(stored.fresh(last));
  EXPECT_EQ(stored.whole_age(last), 9s);
  EXPECT_EQ(stored.ttl(last), 1s);
  EXPECT_FALSE(stored.fresh(arrival + 6s));
  EXPECT_EQ(stored.ttl(arrival + 8s), -2s);
}

TEST(Age, AClockReadBeforeTheResponseCameMakesNothingFresh) {
  EXPECT_EQ(verdict_at(-1ms, "no-cache"), Verdict::stale);
  EXPECT_EQ(verdict_at(-1ms, "max-age=10", "max-age=0"), Verdict::unwanted);
}

TEST(Reuse, ARequestMayAskForSomethingFresher) {
  EXPECT_EQ(verdict_at(4s, "max-age=10"), Verdict::hit);
  EXPECT_EQ(verdict_at(4s, "max-age=10", "no-store"), Verdict::hit);
  EXPECT_EQ(verdict_at(4s, "max-age=10", "max-age=5, min-fresh=6"), Verdict::hit);
  for (const char* request : {"no-cache", "max-age=3", "min-fresh=7"}) {
    EXPECT_EQ(verdict_at(4s, "max-age=10", request), Verdict::unwanted) << request;
  }
}

TEST(Reuse, ARequestMayAcceptSomethingStale) {
  EXPECT_EQ(verdict_at(15s, "max-age=10"), Verdict::stale);
  for (const char* request : {"max-stale", "max-stale=5", "max-stale=5, max-age=20"}) {
    EXPECT_EQ(verdict_at(15s, "max-age=10", request), Verdict::hit) << request;
  }
  for (const char* request : {"max-stale=4", "max-age=20", "max-stale, max-age=12", "max-stale, no-cache"}) {
    EXPECT_EQ(verdict_at(15s, "max-age=10", request), Verdict::stale) << request;
  }
}

TEST(Reuse, FourDirectivesForbidEveryStaleUse) {
  for (const std::string directive : {"must-revalidate", "proxy-revalidate", "s-maxage=10", "no-cache"}) {
    const std::string response = "max-age=10, stale-while-revalidate=60, stale-if-error=60, " + directive;
    EXPECT_EQ(verdict_at(15s, response, "max-stale"), Verdict::stale) << directive;
    EXPECT_FALSE(stands_in(15s, response, "stale-if-error=60")) << directive;
  }
}

TEST(Reuse, WhatWasNeverFreshIsAlwaysValidated) {
  EXPECT_EQ(verdict_at(1s, "max-age=0", "max-stale"), Verdict::stale);
  EXPECT_FALSE(stands_in(1s, "", "stale-if-error=60"));
  EXPECT_EQ(verdict_at(1s, "max-age=0, stale-while-revalidate=5"), Verdict::stale_hit);
}

TEST(Reuse, AnOriginsPreconditionIsForwarded) {
  for (const char* field : {"If-Match: \"a\"", "If-Unmodified-Since: Sun, 06 Nov 1994 08:49:37 GMT"}) {
    const RequestDirectives request = request_directives(Lines{field});
    EXPECT_EQ(judge(stored_under("max-age=10"), request, arrival), Verdict::bypass);
    EXPECT_FALSE(may_stand_in(stored_under("max-age=10, stale-if-error=60"), request, arrival));
  }
}

// The examples of RFC 5861 §3.1 and §4.1.
TEST(Stale, WhileRevalidating) {
  const std::string response = "max-age=600, stale-while-revalidate=30";
  EXPECT_EQ(verdict_at(599s, response), Verdict::hit);
  EXPECT_EQ(verdict_at(600s, response), Verdict::stale_hit);
  EXPECT_EQ(verdict_at(629s, response), Verdict::stale_hit);
  EXPECT_EQ(verdict_at(630s, response), Verdict::stale);
  EXPECT_EQ(verdict_at(610s, response, "max-age=700"), Verdict::stale);
}

TEST(Stale, IfError) {
  EXPECT_TRUE(stands_in(900s, "max-age=600, stale-if-error=1200"));
  EXPECT_FALSE(stands_in(1801s, "max-age=600, stale-if-error=1200"));
  EXPECT_TRUE(stands_in(900s, "max-age=600", "stale-if-error=301"));
  EXPECT_FALSE(stands_in(900s, "max-age=600, stale-if-error=1200", "stale-if-error=299"));
  EXPECT_FALSE(stands_in(601s, "max-age=600"));
  for (int status = 499; status <= 505; ++status) {
    EXPECT_EQ(is_origin_error(static_cast<std::uint16_t>(status)), status != 499 && status != 501 && status != 505);
  }
}

}  // namespace
}  // namespace headway::cache
