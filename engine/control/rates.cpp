#include "engine/control/rates.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <numeric>
#include <optional>
#include <vector>

#include "engine/control/answer_json.hpp"

namespace headway::control {
namespace {

// Two answers to `stats`, whose figures are named by JSON pointers.
class Interval {
 public:
  Interval(std::string_view earlier, std::string_view later)
      : earlier_(parse_answer(earlier)), later_(parse_answer(later)) {}

  [[nodiscard]] double level(const std::string& name) const { return figure(later_, name); }
  [[nodiscard]] double rise(const std::string& name) const { return level(name) - figure(earlier_, name); }
  [[nodiscard]] double seconds() const { return rise("/uptime_seconds"); }
  [[nodiscard]] double rate(const std::string& name) const { return rise(name) / seconds(); }

  // Of `field`, or of each member itself.
  [[nodiscard]] std::vector<double> rates(const std::string& group, std::string_view field = "") const {
    std::vector<double> all;
    for (const auto& member : later_.at(Json::json_pointer{group}).items()) {
      all.push_back(rate(fmt::format("{}/{}{}", group, member.key(), field)));
    }
    return all;
  }

 private:
  static double figure(const Json& stats, const std::string& name) {
    return stats.value(Json::json_pointer{name}, 0.0);
  }

  Json earlier_;
  Json later_;
};

using Figure = std::optional<double>;

double total_of(const std::vector<double>& parts) {
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

Figure percent_of(double part, double whole) {
  return whole > 0 ? Figure{100 * part / whole} : std::nullopt;
}

struct Column {
  std::string_view title;
  std::string_view field;
  Figure (*measure)(const Interval&);
};

constexpr auto columns = std::to_array<Column>({
    {"rx pkt/s", "rx_packets_per_second", [](const Interval& i) -> Figure { return i.rate("/packets/received"); }},
    {"tx pkt/s", "tx_packets_per_second", [](const Interval& i) -> Figure { return i.rate("/packets/sent"); }},
    {"tx bit/s", "tx_bits_per_second",
     [](const Interval& i) -> Figure { return 8 * total_of(i.rates("/ports", "/tx_bytes")); }},
    {"drops/s", "drops_per_second",
     [](const Interval& i) -> Figure {
       return total_of(i.rates("/drops")) + total_of(i.rates("/ports", "/rx_missed"));
     }},
    {"conns", "connections", [](const Interval& i) -> Figure { return i.level("/pools/connections/used"); }},
    {"new/s", "connections_per_second",
     [](const Interval& i) -> Figure { return i.rate("/tcp/connections_established"); }},
    {"req/s", "requests_per_second", [](const Interval& i) -> Figure { return i.rate("/http/requests"); }},
    {"hit %", "hit_percent",
     [](const Interval& i) { return percent_of(i.rise("/http/hits"), i.rise("/http/hits") + i.rise("/http/relays")); }},
    {"retr %", "retransmission_percent",
     [](const Interval& i) { return percent_of(i.rise("/tcp/retransmissions"), i.rise("/tcp/data_segments_sent")); }},
    {"busy %", "busiest_worker_percent",
     [](const Interval& i) { return percent_of(std::ranges::max(i.rates("/workers", "/busy_seconds")), 1); }},
});

// Three significant digits, which is what the eye can follow.
std::string cell_of(Figure figure) {
  if (!figure) return "-";
  double value = *figure;
  std::string_view prefixes = " kMGT";
  for (; value >= 999.5 && prefixes.size() > 1; prefixes.remove_prefix(1)) value /= 1000;
  if (prefixes.front() != ' ') return fmt::format("{:.3g}{}", value, prefixes.front());
  return value < 1 && value > 0 ? fmt::format("{:.2f}", value) : fmt::format("{:.3g}", value);
}

// It fits 80 columns.
template <typename Cell>
std::string row_of(Cell cell) {
  constexpr std::size_t least_width = 6;
  std::string line;
  for (const Column& column : columns) {
    line += fmt::format("{:>{}} ", cell(column), std::max(column.title.size(), least_width));
  }
  line.back() = '\n';
  return line;
}

}  // namespace

std::string rates_heading() {
  return row_of([](const Column& column) { return column.title; });
}

std::string rates_line(std::string_view earlier, std::string_view later, Format format) {
  const Interval interval{earlier, later};
  if (interval.seconds() <= 0) return "";
  if (format == Format::text) return row_of([&](const Column& column) { return cell_of(column.measure(interval)); });

  Json line{{"uptime_seconds", interval.level("/uptime_seconds")}, {"interval_seconds", interval.seconds()}};
  for (const Column& column : columns) {
    const Figure figure = column.measure(interval);
    line[std::string{column.field}] = figure ? Json(*figure) : Json(nullptr);
  }
  return line.dump() + '\n';
}

}  // namespace headway::control
