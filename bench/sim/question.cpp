#include "bench/sim/question.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bench/sim/dice.hpp"

namespace headway::sim {
namespace {

using namespace std::chrono_literals;

// Time for the competitors to leave slow start. It varies, so that the runs meet them at every point of their cycle.
Duration head_start(const path::TwoWay& path) {
  const Duration round_trip = std::max<Duration>(path.forward.delay + path.reverse().delay, 1ms);
  return Dice{path.forward.seed}.magnitude(50 * round_trip, 100 * round_trip);
}

}  // namespace

bool Question::has_chance() const {
  return mix || !competitors.empty() || path.forward.loss + path.forward.reorder + path.reverse_loss > 0;
}

Scenario Question::scenario(const tcp::PortSettings& port, unsigned run) const {
  const std::uint64_t seed = path.forward.seed + run;
  const Draw draw = mix ? draw_from(*mix, seed) : Draw{.path = path};
  Scenario made{.ports = {port}, .path = draw.path, .tunnel = tunnel};
  made.path.forward.seed = seed;

  for (const tcp::Settings& settings : competitors) {
    made.fetches.push_back({.address = *wire::IpAddress::parse("198.51.100.1"),
                            .port = static_cast<std::uint16_t>(made.ports.size()),
                            .receiver = {.ecn = client.receiver.ecn},
                            .responses = {Offset{1} << 60U},
                            .background = true});
    made.ports.push_back(port_with(settings));
  }
  Fetch fetch = client;
  fetch.responses = {size.value_or(draw.size)};
  for (; fetch.visit < visits; ++fetch.visit) {
    fetch.start = fetch.visit == 0 && !competitors.empty() ? head_start(made.path) : Duration{};
    made.fetches.insert(made.fetches.end(), connections, fetch);
  }
  return made;
}

Summary answer(const Question& question, const tcp::PortSettings& port, std::span<Observer* const> observers) {
  Summary summary;
  for (unsigned run = 0; run < question.runs; ++run) {
    const Scenario scenario = question.scenario(port, run);
    summary.add(scenario, simulate(scenario, run == 0 ? observers : observers.first(0)));
  }
  return summary;
}

Table comparison(const Question& question, std::span<const Variant> variants, std::span<const Summary> summaries) {
  Table table{.head = {""}};
  for (const Variant& variant : variants) table.head.push_back(variant.name);
  const auto row = [&](const char* name, auto cell) {
    Row& added = table.rows.emplace_back(Row{name});
    for (const Summary& summary : summaries) added.push_back(cell(summary));
  };
  const auto time_row = [&](const char* name, unsigned percentile) {
    row(name, [&](const Summary& s) { return s.times.empty() ? "never" : time_text(s.time_at(percentile)); });
  };
  const auto share_row = [&](const char* name, std::uint64_t FetchResult::* count) {
    row(name, [&](const Summary& s) { return percent_text(s.per_segment(s.total.*count)); });
  };
  const auto any = [&](auto test) { return std::ranges::any_of(summaries, test); };

  const Summary& first = summaries.front();
  const bool unfinished = any([](const Summary& s) { return s.unfinished() > 0; });
  time_row(first.fetches > 1 ? "Time to last byte, median" : "Time to last byte", 50);
  if (first.fetches > 1) time_row("Time to last byte, 95th percentile", 95);
  if (summaries.size() > 1 && !unfinished) {
    row(first.fetches > 1 ? "Against the first, geometric mean" : "Against the first", [&](const Summary& s) {
      return &s == &first ? "" : change_text(first.geometric_mean_time(), s.geometric_mean_time());
    });
  }
  if (unfinished) row("Fetches that never finished", [](const Summary& s) { return std::to_string(s.unfinished()); });
  row("Goodput", [](const Summary& s) { return rate_text(s.rate_of(s.total.received)); });
  if (!question.competitors.empty()) {
    row("Competitors' goodput", [](const Summary& s) { return rate_text(s.rate_of(s.background_bytes)); });
  }
  share_row("Segments dropped", &FetchResult::dropped);
  if (question.client.receiver.ecn) share_row("Segments marked", &FetchResult::marked);
  share_row("Segments resent", &FetchResult::retransmissions);
  share_row("Segments that arrived twice", &FetchResult::duplicates);
  row("Timeouts a fetch", [](const Summary& s) { return fmt::format("{:.2f}", s.per_fetch(s.total.timeouts)); });
  row("First flights with loss",
      [](const Summary& s) { return fmt::format("{} of {}", s.first_flights_lost, s.fetches); });
  if (any([](const Summary& s) { return s.events[tcp::Event::fallback_connections] > 0; })) {
    row("Connections that fell back",
        [](const Summary& s) { return std::to_string(s.events[tcp::Event::fallback_connections]); });
  }
  row("Longest wait in the queue", [](const Summary& s) { return time_text(s.longest_wait); });
  return table;
}

}  // namespace headway::sim
