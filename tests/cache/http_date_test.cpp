#include "engine/cache/http_date.hpp"

#include <gtest/gtest.h>

#include <ctime>

namespace headway::cache {
namespace {

using namespace std::chrono_literals;

constexpr WallTime new_year_2026 = std::chrono::sys_days{2026y / 1 / 1};

TEST(HttpDate, ReadsAllThreeFormats) {
  for (const char* text :
       {"Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"}) {
    EXPECT_EQ(parse_http_date(text, new_year_2026), WallTime{784'111'777s}) << text;
  }
}

TEST(HttpDate, ATwoDigitYearIsAtMostFiftyYearsAhead) {
  EXPECT_EQ(parse_http_date("Wednesday, 01-Jan-76 00:00:00 GMT", new_year_2026), std::chrono::sys_days{2076y / 1 / 1});
  EXPECT_EQ(parse_http_date("Saturday, 01-Jan-77 00:00:00 GMT", new_year_2026), std::chrono::sys_days{1977y / 1 / 1});
}

TEST(HttpDate, RefusesAnythingElse) {
  for (const char* text : {"", "Sun", "0", "Sun, 6 Nov 1994 08:49:37 GMT", "Sun, 31 Nov 1994 08:49:37 GMT",
                           "Sun, 06 Noo 1994 08:49:37 GMT", "Sun, 06 Nov 1994 24:00:00 GMT",
                           "Sun, 06 Nov 1994 08:49:37 UTC", "Sun, 06 Nov 1994 08:49:37 GMT; length=1"}) {
    EXPECT_EQ(parse_http_date(text, new_year_2026), std::nullopt) << text;
  }
}

TEST(HttpDate, EveryTimeIsWrittenWithAYearOfFourDigits) {
  EXPECT_EQ(parse_http_date("Fri, 31 Dec 9999 23:59:60 GMT", new_year_2026), WallTime{253'402'300'799s});
  EXPECT_EQ(HttpDate{WallTime::max()}.text(), "Fri, 31 Dec 9999 23:59:59 GMT");
  EXPECT_EQ(HttpDate{WallTime::min()}.text(), "Sat, 01 Jan 0000 00:00:00 GMT");
}

TEST(HttpDate, AgreesWithTheCLibrary) {
  for (std::time_t seconds = 0; seconds < 5'000'000'000; seconds += 7'654'321) {
    std::tm parts{};
    std::array<char, 64> expected{};
    std::strftime(expected.data(), expected.size(), "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&seconds, &parts));
    const WallTime time{std::chrono::seconds{seconds}};
    ASSERT_EQ(HttpDate{time}.text(), expected.data());
    ASSERT_EQ(parse_http_date(expected.data(), new_year_2026), time);
  }
}

}  // namespace
}  // namespace headway::cache
