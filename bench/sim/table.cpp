#include "bench/sim/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "bench/sim/packet.hpp"

namespace headway::sim {
namespace {

std::string three_figures(double value, std::string_view unit) {
  const int decimals = (value < 99.95 ? 1 : 0) + (value < 9.995 ? 1 : 0);
  return fmt::format("{:.{}f} {}", value, decimals, unit);
}

}  // namespace

std::string to_markdown(const Table& table) {
  std::vector<std::size_t> widths;
  for (const std::string& name : table.head) widths.push_back(name.size());
  for (const Row& row : table.rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  const auto line = [&](const Row& row) {
    std::string text = fmt::format("| {:<{}} |", row[0], widths[0]);
    for (std::size_t i = 1; i < row.size(); ++i) text += fmt::format(" {:>{}} |", row[i], widths[i]);
    return text + '\n';
  };
  std::string text = line(table.head) + '|' + std::string(widths[0] + 2, '-') + '|';
  for (std::size_t i = 1; i < widths.size(); ++i) text += std::string(widths[i] + 1, '-') + ":|";
  text += '\n';
  for (const Row& row : table.rows) text += line(row);
  return text;
}

std::string with_table(const std::string& page, const Table& table) {
  const std::size_t heading = page.find("# " + table.title + '\n');
  const std::size_t start = page.find("\n|", heading);
  if (start == std::string::npos || start > page.find("\n#", heading)) {
    throw std::runtime_error(fmt::format("there is no table under a heading \"{}\"", table.title));
  }
  const std::size_t end = page.find("\n\n", start);
  return page.substr(0, start + 1) + to_markdown(table) + (end == std::string::npos ? "" : page.substr(end + 1));
}

std::string time_text(Duration time) {
  const double s = seconds(time);
  if (s >= 10) return fmt::format("{:.2f} s", s);
  if (s >= 1) return fmt::format("{:.3f} s", s);
  return s >= 1e-3 || s == 0 ? three_figures(s * 1e3, "ms") : three_figures(s * 1e6, "us");
}

std::string rate_text(double bits_per_second) {
  if (bits_per_second >= 1e9) return three_figures(bits_per_second / 1e9, "Gbit/s");
  if (bits_per_second >= 1e6) return three_figures(bits_per_second / 1e6, "Mbit/s");
  return three_figures(bits_per_second / 1e3, "kbit/s");
}

std::string percent_text(double share) {
  return fmt::format("{:.2f}%", 100 * share);
}

std::string change_text(double before, double after) {
  return fmt::format("{:+.1f}%", 100 * (after / before - 1));
}

}  // namespace headway::sim
