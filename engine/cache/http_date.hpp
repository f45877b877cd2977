// HTTP's timestamps (RFC 9110 §5.6.7). Pure functions that allocate nothing: any thread may call them.
#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <string_view>

namespace headway::cache {

using WallTime = std::chrono::sys_seconds;

// Such as "Sun, 06 Nov 1994 08:49:37 GMT". A time whose year would not fit four digits becomes the nearest that does.
class HttpDate {
 public:
  explicit HttpDate(WallTime time);

  [[nodiscard]] std::string_view text() const { return {text_.data(), text_.size()}; }

 private:
  std::array<char, 29> text_{};
};

// Takes all three formats. `now` decides the century of a two-digit year.
std::optional<WallTime> parse_http_date(std::string_view text, WallTime now);

}  // namespace headway::cache
