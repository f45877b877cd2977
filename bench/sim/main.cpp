// headway-sim: runs the edge's TCP over modelled paths, in virtual time.
#include <fmt/core.h>
#include <sys/prctl.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <deque>
#include <fstream>
#include <stdexcept>

#include "bench/path/options.hpp"
#include "bench/sim/capture.hpp"
#include "bench/sim/json.hpp"
#include "bench/sim/options.hpp"
#include "bench/sim/report.hpp"
#include "bench/sim/rfc_results.hpp"
#include "bench/sim/stress.hpp"
#include "engine/config/tcp_keys.hpp"
#include "engine/config/text.hpp"

namespace headway::sim {
namespace {

enum ExitStatus : std::uint8_t { success = 0, something_failed = 1, could_not_run = 2 };

// Calls `fill` with the file open.
template <typename Fill>
void write_file(const std::string& name, Fill fill) {
  std::ofstream file{name, std::ios::binary};
  if (file) fill(file);
  file.close();
  if (!file) throw std::runtime_error(fmt::format("cannot write {}: {}", name, std::strerror(errno)));
}

// Calls `run` with `observers` and, if a file is named, one more that writes to it.
template <typename Run>
void with_capture(const std::string& name, const Scenario& scenario, std::vector<Observer*> observers, Run run) {
  if (name.empty()) return run(observers);
  write_file(name, [&](std::ostream& file) {
    Capture capture{scenario, file};
    observers.push_back(&capture);
    run(observers);
  });
}

std::string pcap_name(const Options& options, std::size_t variant) {
  const std::string& name = options.pcap;
  if (name.empty() || options.variants.size() == 1) return name;
  const std::size_t stem = name.ends_with(".pcap") ? name.rfind('.') : name.size();
  return fmt::format("{}-{}{}", name.substr(0, stem), variant + 1, name.substr(stem));
}

void write_plots(const Options& options, const Report& report) {
  if (!options.html.empty()) write_file(options.html, [&](std::ostream& file) { file << to_html(report); });
  if (!options.svg.empty()) write_file(options.svg, [&](std::ostream& file) { file << to_svg(report); });
}

std::string settings_text(const Scenario& scenario, std::size_t fetch) {
  const Fetch& client = scenario.fetches[fetch];
  const tcp::PortSettings& port = scenario.ports[client.port];
  return fmt::format("mtu = {}\n[tcp]\n{}", port.mtu.count(),
                     config::print_tcp_keys(port.settings_for(client.address)));
}

bool compare(const Options& options) {
  const Question& question = options.question;
  Report report{.subject = options.subject};
  std::vector<Summary> summaries;
  for (const Variant& variant : options.variants) {
    const Scenario first = question.scenario(variant.port, 0);
    Tracer tracer{first, question.first_fetch()};
    std::vector<Observer*> observers;
    if (!options.html.empty() || !options.svg.empty()) observers.push_back(&tracer);
    with_capture(pcap_name(options, summaries.size()), first, observers,
                 [&](std::span<Observer* const> all) { summaries.push_back(answer(question, variant.port, all)); });
    report.sections.push_back({variant.name, settings_text(first, question.first_fetch()), tracer.trace()});
  }
  report.table = comparison(question, options.variants, summaries);
  fmt::print("{}", options.json ? to_json(question, options.variants, summaries)
                                : fmt::format("{}\n\n{}", options.subject, to_markdown(report.table)));
  write_plots(options, report);
  return std::ranges::all_of(summaries, [](const Summary& summary) { return summary.unfinished() == 0; });
}

bool rerun_rfcs(const Options& options) {
  std::string page = options.update.empty() ? "" : config::read_text(options.update);
  for (const Table& table : rfc_results()) {
    fmt::print("{}\n\n{}\n", table.title, to_markdown(table));
    if (!options.update.empty()) page = with_table(page, table);
  }
  if (!options.update.empty()) write_file(options.update, [&](std::ostream& file) { file << page; });
  return true;
}

bool stress(const Options& options) {
  std::uint64_t failures = 0;
  for (std::uint64_t i = 0; i < options.cases; ++i) {
    const std::string failure = try_stress_case(options.first_case + i);
    if (failure.empty()) continue;
    ++failures;
    fmt::print("{}\n", failure);
    std::fflush(stdout);
  }
  fmt::print("{} passed, {} failed\n", options.cases - failures, failures);
  return failures == 0;
}

bool replay(const Options& options) {
  const Scenario scenario = stress_case(options.first_case);
  std::deque<Tracer> tracers;
  std::vector<Observer*> observers;
  while (tracers.size() < scenario.fetches.size()) observers.push_back(&tracers.emplace_back(scenario, tracers.size()));
  std::string fault;
  with_capture(options.pcap, scenario, observers,
               [&](std::span<Observer* const> all) { fault = judge(scenario, all); });

  Report report{.subject = fmt::format("{}{}: {}", path::describe(scenario.path), describe(scenario.tunnel),
                                       fault.empty() ? "passed" : fault)};
  for (std::size_t i = 0; i < scenario.fetches.size(); ++i) {
    const std::string name = fmt::format("connection {}", i);
    report.sections.push_back({name, describe(scenario.fetches[i]) + settings_text(scenario, i), tracers[i].trace()});
    fmt::print("{}\n{}\n", name, report.sections.back().settings);
  }
  fmt::print("{}\n", report.subject);
  write_plots(options, report);
  return fault.empty();
}

bool run(const Options& options) {
  switch (options.command) {
    case Options::Command::rfc:
      return rerun_rfcs(options);
    case Options::Command::stress:
      return stress(options);
    case Options::Command::replay:
      return replay(options);
    default:
      return compare(options);
  }
}

}  // namespace
}  // namespace headway::sim

int main(int argc, char** argv) {
  using namespace headway::sim;
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);  // each run maps its pools afresh, and touches little of them
  try {
    const auto options = parse_command_line(argc, argv);
    return !options || run(*options) ? success : something_failed;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "headway-sim: %s\n", error.what());
    return could_not_run;
  }
}
