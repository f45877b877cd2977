#include "bench/sim/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

namespace headway::sim {
namespace {

using Style = Series::Style;

constexpr int figure_width = 880;
constexpr int left_edge = 68;
constexpr int right_edge = figure_width - 28;
constexpr int title_height = 40;
constexpr int axis_height = 26;

// From 0 to `top`, with a tick at each multiple of 1, 2 or 5 times a power of ten.
struct Axis {
  double top;
  double step = 1e-9;

  Axis(double most, int most_ticks) : top(std::max(most, 1e-6)) {
    for (int i = 0; step * most_ticks < top; ++i) step *= i % 3 == 1 ? 2.5 : 2;
  }

  [[nodiscard]] int ticks() const { return static_cast<int>(top / step + 1e-6); }

  [[nodiscard]] std::string label(int tick, Panel::Unit unit) const {
    const auto in = [&](double size, std::string_view name) {
      return fmt::format("{:g} {}", tick * step / size, name);
    };
    if (tick == 0) return "0";
    if (unit == Panel::Unit::seconds && top >= 2) return in(1, "s");
    if (unit == Panel::Unit::seconds) return top >= 2e-3 ? in(1e-3, "ms") : in(1e-6, "µs");
    if (top >= 2e6) return in(1e6, "MB");
    return top >= 2e3 ? in(1e3, "kB") : in(1, "B");
  }
};

// A panel's place in the figure.
struct Frame {
  Axis time;
  Axis value;
  int top;
  int bottom;

  // To half a pixel, which keeps the text short and lets points that would overlap be left out.
  [[nodiscard]] double x(double at) const { return snap(left_edge + (right_edge - left_edge) * at / time.top); }
  [[nodiscard]] double y(double at) const { return snap(bottom - (bottom - top) * at / value.top); }
  static double snap(double pixels) { return std::round(2 * pixels) / 2; }
};

double highest_in(const Panel& panel) {
  double most = panel.unit == Panel::Unit::bytes ? 10 : 1e-5;
  for (const Series& series : panel.series) {
    if (series.style == Style::dashed) continue;
    for (const Point point : series.points) most = std::fmax(most, point.value + series.bar_height);
  }
  return most;
}

// Within one column, only a value outside what is already drawn there, and the last, can show.
std::string line_path(const Series& series, const Frame& frame) {
  std::string path;
  bool pen_down = false;
  double column = -1;
  double pen = 0;
  double low = 0;
  double high = 0;
  for (std::size_t i = 0; i < series.points.size(); ++i) {
    const double x = frame.x(series.points[i].time);
    const double y = frame.y(series.points[i].value);
    const bool last = i + 1 == series.points.size();
    if (!(y >= frame.top)) {
      if (std::exchange(pen_down, false)) path += fmt::format("H{}", x);
      continue;
    }
    if (!std::exchange(pen_down, true)) {
      path += fmt::format("M{} {}", x, y);
      pen = low = high = y;
      column = x;
    }
    if (y == pen && !last) continue;
    if (std::exchange(column, x) != x) {
      path += fmt::format("H{}", x);
      low = high = pen;
    }
    if (y >= low && y <= high && !last && frame.x(series.points[i + 1].time) == x) continue;
    path += fmt::format("V{}", y);
    pen = y;
    low = std::min(low, y);
    high = std::max(high, y);
  }
  return path;
}

std::string mark(Style style, double x, double y, double height) {
  if (style == Style::crosses) return fmt::format("M{} {}l6 6m0-6l-6 6", x - 3, y - 3);
  return style == Style::dots ? fmt::format("M{} {}h0", x, y) : fmt::format("M{} {}v-{}", x, y, height);
}

std::string marks_path(const Series& series, const Frame& frame) {
  const double height = std::max(frame.y(0) - frame.y(series.bar_height), 2.0);
  std::string path;
  std::string last;
  for (const Point point : series.points) {
    std::string next = mark(series.style, frame.x(point.time), frame.y(point.value), height);
    if (next != last) path += last = std::move(next);
  }
  return path;
}

bool is_line(Style style) {
  return style == Style::line || style == Style::dashed;
}

std::string stroke(const Series& series, const std::string& path) {
  std::string_view manner = R"(stroke-width="1.6" stroke-linejoin="round")";
  if (series.style == Style::dashed) manner = R"(stroke-width="1.2" stroke-dasharray="5 3")";
  if (series.style == Style::bars) manner = R"(stroke-width="2.4")";
  if (series.style == Style::dots) manner = R"(stroke-width="4" stroke-linecap="round")";
  if (series.style == Style::crosses) manner = R"(stroke-width="1.2")";
  return fmt::format("<path fill=\"none\" stroke=\"{}\" {} d=\"{}\"/>\n", series.colour, manner, path);
}

// From the right, on the title's line.
std::string legend(const Panel& panel, int baseline) {
  constexpr double letter_width = 6.4;
  std::string svg;
  double x = right_edge;
  for (const Series& series : std::views::reverse(panel.series)) {
    if (series.points.empty() || series.name.empty()) continue;
    x -= std::round(letter_width * static_cast<double>(series.name.size()));
    svg += fmt::format(R"(<text x="{}" y="{}">{}</text>)", x, baseline, escaped(series.name));
    const double middle = baseline - (series.style == Style::bars ? -1 : 4);
    svg += stroke(series, is_line(series.style) ? fmt::format("M{} {}h14", x - 19, middle)
                                                : mark(series.style, x - 9, middle, 10));
    x -= 34;
  }
  return svg;
}

std::string grid(const Panel& panel, const Frame& frame) {
  std::string lines;
  std::string labels;
  for (int tick = 0; tick <= frame.value.ticks(); ++tick) {
    const double y = frame.y(tick * frame.value.step);
    lines += fmt::format("M{} {}H{}", left_edge, y, right_edge);
    labels += fmt::format(R"(<text x="{}" y="{}" text-anchor="end">{}</text>)", left_edge - 8, y + 4,
                          frame.value.label(tick, panel.unit));
  }
  for (int tick = 0; tick <= frame.time.ticks(); ++tick) {
    const double x = frame.x(tick * frame.time.step);
    lines += fmt::format("M{} {}V{}", x, frame.top, frame.bottom);
    labels += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", x, frame.bottom + 17,
                          frame.time.label(tick, Panel::Unit::seconds));
  }
  return fmt::format("<path stroke=\"#e6e8eb\" d=\"{}\"/><path stroke=\"#8c959f\" d=\"M{} {}H{}\"/>\n{}\n", lines,
                     left_edge, frame.bottom, right_edge, labels);
}

}  // namespace

std::string to_svg(std::span<const Panel> panels, double end) {
  std::string body;
  int top = 0;
  for (const Panel& panel : panels) {
    top += title_height;
    const Frame frame{{1.01 * end, 10}, {1.05 * highest_in(panel), panel.height / 24}, top, top + panel.height};
    body += fmt::format(R"(<text x="{}" y="{}" font-size="14" font-weight="600" fill="#1f2328">{}</text>)", left_edge,
                        top - 12, escaped(panel.title));
    body += legend(panel, top - 12) + grid(panel, frame);
    for (const Series& series : panel.series) {
      body += stroke(series, is_line(series.style) ? line_path(series, frame) : marks_path(series, frame));
    }
    top += panel.height + axis_height;
  }
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img" )"
      R"(font-family="Helvetica,Arial,sans-serif" font-size="12" fill="#57606a">)"
      "\n<rect width=\"{0}\" height=\"{1}\" rx=\"6\" fill=\"#fff\"/>\n{2}</svg>\n",
      figure_width, top + 6, body);
}

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char letter : text) {
    const bool special = letter == '<' || letter == '>' || letter == '&' || letter == '"';
    safe += special ? fmt::format("&#{};", int{letter}) : std::string(1, letter);
  }
  return safe;
}

}  // namespace headway::sim
