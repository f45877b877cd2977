// Draws quantities against time as SVG, with no script and nothing to fetch.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace headway::sim {

struct Point {
  double time = 0;   // seconds
  double value = 0;  // in a line, NaN leaves a gap
};
using Points = std::vector<Point>;

struct Series {
  // A line holds each value until the next. A bar rises from its value by `bar_height`.
  enum class Style : std::uint8_t { line, dashed, bars, dots, crosses };

  std::string name;
  std::string_view colour;
  Style style = Style::line;
  std::span<const Point> points;  // in order of time
  double bar_height = 0;
};

struct Panel {
  enum class Unit : std::uint8_t { bytes, seconds };

  std::string title;
  Unit unit = Unit::bytes;
  int height = 200;
  std::vector<Series> series;  // the later over the earlier; a dashed one may run off the top
};

// One above the other, on one axis of time from 0 to `end`.
std::string to_svg(std::span<const Panel> panels, double end);

// For XML and HTML.
std::string escaped(std::string_view text);

}  // namespace headway::sim
