#include "bench/sim/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace headway::sim {
namespace {

// Okabe and Ito's colours, which the colour-blind can tell apart.
constexpr std::string_view blue = "#0072b2";
constexpr std::string_view vermilion = "#d55e00";
constexpr std::string_view green = "#009e73";
constexpr std::string_view purple = "#cc79a7";
constexpr std::string_view orange = "#e69f00";
constexpr std::string_view sky = "#56b4e9";
constexpr std::string_view black = "#1f2328";
constexpr std::array palette{blue, vermilion, green, purple, orange, sky, black};

constexpr std::string_view page_head = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>headway-sim</title>
<style>
body { font: 15px/1.5 Helvetica, Arial, sans-serif; color: #1f2328; background: #fff; max-width: 880px;
       margin: 2em auto; padding: 0 1em }
h1 { font-size: 24px; margin-bottom: 0 }
h2 { font-size: 19px; margin: 1.8em 0 0; border-bottom: 1px solid #d0d7de }
p, summary { color: #57606a; margin: .4em 0 }
table { border-collapse: collapse; margin: 1.2em 0; font-variant-numeric: tabular-nums }
th, td { padding: .3em 0 .3em 2.2em; text-align: right; border-bottom: 1px solid #e6e8eb }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
svg { max-width: 100%; height: auto }
pre { background: #f6f8fa; padding: 1em; overflow: auto }
</style>
<h1>headway-sim</h1>
)";

double end_of(const Report& report) {
  double end = 0;
  for (const Report::Section& section : report.sections) end = std::max(end, section.trace.end);
  return end;
}

std::string own_plots(const Trace& trace, double end) {
  using enum Series::Style;
  const std::array<Panel, 2> panels{{
      {"Time and sequence",
       Panel::Unit::bytes,
       300,
       {{"acknowledged", green, line, trace.acknowledged},
        {"SACKed", purple, bars, trace.sacked, trace.segment_size},
        {"sent", blue, bars, trace.sent, trace.segment_size},
        {"resent", vermilion, dots, trace.resent},
        {"marked", orange, dots, trace.marked},
        {"dropped", black, crosses, trace.dropped},
        {"timeout", vermilion, crosses, trace.timeouts}}},
      {"Congestion window",
       Panel::Unit::bytes,
       170,
       {{"outstanding", "#b6bec7", line, trace.outstanding},
        {"ssthresh", vermilion, dashed, trace.ssthresh},
        {"cwnd", blue, line, trace.cwnd}}},
  }};
  return to_svg(panels, end);
}

std::string joint_plots(const Report& report) {
  std::array<Panel, 3> panels{{{"Acknowledged", Panel::Unit::bytes, 150},
                               {"Congestion window", Panel::Unit::bytes, 150},
                               {"Wait at the bottleneck", Panel::Unit::seconds, 100}}};
  for (std::size_t i = 0; i < report.sections.size(); ++i) {
    const Report::Section& section = report.sections[i];
    const std::string_view colour = palette[i % palette.size()];
    panels[0].series.push_back({section.name, colour, Series::Style::line, section.trace.acknowledged});
    panels[1].series.push_back({"", colour, Series::Style::line, section.trace.cwnd});
    panels[2].series.push_back({"", colour, Series::Style::line, section.trace.waits});
  }
  return to_svg(panels, end_of(report));
}

std::string html_row(const Row& row, std::string_view tag) {
  std::string html = "<tr>";
  for (const std::string& cell : row) html += fmt::format("<{0}>{1}</{0}>", tag, escaped(cell));
  return html + "</tr>\n";
}

}  // namespace

std::string to_svg(const Report& report) {
  return report.sections.size() > 1 ? joint_plots(report) : own_plots(report.sections.front().trace, end_of(report));
}

std::string to_html(const Report& report) {
  std::string html = fmt::format("{}<p>{}</p>\n", page_head, escaped(report.subject));
  if (!report.table.rows.empty()) {
    html += "<table>" + html_row(report.table.head, "th");
    for (const Row& row : report.table.rows) html += html_row(row, "td");
    html += "</table>\n<p>The plots follow the first connection of the first run, as the server sees it.</p>\n";
  }
  html += joint_plots(report);
  for (const Report::Section& section : report.sections) {
    html += fmt::format("<h2>{}</h2>\n{}<details><summary>Settings</summary><pre>{}</pre></details>\n",
                        escaped(section.name), own_plots(section.trace, section.trace.end), escaped(section.settings));
  }
  return html + "</html>\n";
}

}  // namespace headway::sim
