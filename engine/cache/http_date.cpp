#include "engine/cache/http_date.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace headway::cache {
namespace {

namespace chrono = std::chrono;

constexpr std::array<std::string_view, 7> day_names{"Sunday",   "Monday", "Tuesday", "Wednesday",
                                                    "Thursday", "Friday", "Saturday"};
constexpr std::array<std::string_view, 12> month_names{"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                                       "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

// What follows the name of the day. y, d, h, m and s are digits, _ is a digit or a space, and bbb is the month.
constexpr std::string_view fixed_layout = ", dd bbb yyyy hh:mm:ss GMT";
constexpr std::string_view rfc850_layout = ", dd-bbb-yy hh:mm:ss GMT";
constexpr std::string_view asctime_layout = " bbb _d hh:mm:ss yyyy";

bool fits(char character, char place) {
  const bool digit = character >= '0' && character <= '9';
  if (place == 'b') return true;
  if (place == '_') return digit || character == ' ';
  return place >= 'a' && place <= 'z' ? digit : character == place;
}

int number_at(std::string_view text, std::string_view layout, std::string_view places) {
  int number = 0;
  for (std::size_t i = 0; i < layout.size(); ++i) {
    if (places.find(layout[i]) != std::string_view::npos && text[i] != ' ') number = (number * 10) + (text[i] - '0');
  }
  return number;
}

// RFC 9110 §5.6.7: the latest such year that is at most 50 years ahead.
int full_year(int two_digits, WallTime now) {
  const int latest = static_cast<int>(chrono::year_month_day{chrono::floor<chrono::days>(now)}.year()) + 50;
  return latest - ((latest - two_digits) % 100);
}

std::optional<WallTime> parse_as(std::string_view text, std::string_view layout, WallTime now) {
  if (!std::ranges::equal(text, layout, fits)) return std::nullopt;
  const auto month = std::ranges::find(month_names, text.substr(layout.find('b'), 3)) - month_names.begin() + 1;
  const int year = number_at(text, layout, "y");
  const chrono::year_month_day date = chrono::year{layout == rfc850_layout ? full_year(year, now) : year} /
                                      static_cast<int>(month) / number_at(text, layout, "_d");
  const int hours = number_at(text, layout, "h");
  const int minutes = number_at(text, layout, "m");
  const int seconds = number_at(text, layout, "s");
  if (!date.ok() || hours > 23 || minutes > 59 || seconds > 60) return std::nullopt;
  // RFC 9111 §4.2: a leap second is taken as the nearest earlier time that the clock has.
  return chrono::sys_days{date} + chrono::hours{hours} + chrono::minutes{minutes} +
         chrono::seconds{std::min(seconds, 59)};
}

}  // namespace

HttpDate::HttpDate(WallTime time) {
  constexpr WallTime first = chrono::sys_days{chrono::year{0} / 1 / 1};
  constexpr WallTime last = chrono::sys_days{chrono::year{10'000} / 1 / 1} - chrono::seconds{1};
  time = std::clamp(time, first, last);
  const auto day = chrono::floor<chrono::days>(time);
  const chrono::year_month_day date{day};
  const chrono::hh_mm_ss clock{time - day};
  fmt::format_to_n(text_.data(), text_.size(), "{:.3}, {:02} {} {:04} {:02}:{:02}:{:02} GMT",
                   day_names[chrono::weekday{day}.c_encoding()], static_cast<unsigned>(date.day()),
                   month_names[static_cast<unsigned>(date.month()) - 1], static_cast<int>(date.year()),
                   clock.hours().count(), clock.minutes().count(), clock.seconds().count());
}

std::optional<WallTime> parse_http_date(std::string_view text, WallTime now) {
  for (const std::string_view day : day_names) {
    if (text.starts_with(day)) return parse_as(text.substr(day.size()), rfc850_layout, now);
    if (!text.starts_with(day.substr(0, 3))) continue;
    text.remove_prefix(3);
    return parse_as(text, text.starts_with(',') ? fixed_layout : asctime_layout, now);
  }
  return std::nullopt;
}

}  // namespace headway::cache
