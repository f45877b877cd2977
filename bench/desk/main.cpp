// headway-desk: the edge's own workers, driven from memory.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <chrono>
#include <exception>
#include <string>
#include <vector>

#include "bench/desk/measure.hpp"

namespace headway::desk {
namespace {

void print_table(const std::vector<Result>& results) {
  fmt::print("{:18}{:>9}{:>12}{:>9}{:>9}{:>12}{:>13}{:>11}\n", "load", "unit", "units", "M/s", "Gbit/s", "packets in",
             "packets out", "in a turn");
  for (const Result& result : results) {
    fmt::print("{:18}{:>9}{:12}{:9.3f}{:9.1f}{:12.2f}{:13.2f}{:11.1f}\n", result.load.name, name_of(result.load.unit),
               result.units, result.units_per_second / 1e6, result.gbit_per_second, result.packets_in,
               result.packets_out, result.units_per_turn);
  }
}

void print_json(const std::vector<Result>& results) {
  for (const Result& result : results) {
    fmt::print(R"({{"load": "{}", "unit": "{}", "units": {}, "units_per_second": {}, "gbit_per_second": {}, )"
               R"("packets_in": {}, "packets_out": {}, "units_per_turn": {}}})"
               "\n",
               result.load.name, name_of(result.load.unit), result.units, result.units_per_second,
               result.gbit_per_second, result.packets_in, result.packets_out, result.units_per_turn);
  }
}

int run(int argc, char** argv) {
  std::vector<std::string> names;
  std::uint64_t units = 20'000;
  double seconds = 0;
  bool json = false;
  CLI::App app{"Drives the edge's workers from memory, checks every answer, and measures only the workers' turns.",
               "headway-desk"};
  app.footer(describe_loads());
  app.add_option("LOAD", names, "Those below")->required();
  CLI::Option* fixed = app.add_option("--units", units, "Requests, ACKs or SYNs for each worker, the same every time")
                           ->check(CLI::Range(std::uint64_t{1}, std::uint64_t{1} << 40U))
                           ->capture_default_str();
  app.add_option("--seconds", seconds, "Instead, run each load for so long, by short turns")
      ->check(CLI::Range(0.01, 60.0))
      ->excludes(fixed);
  app.add_flag("--json", json, "Print a line of JSON for each load");
  CLI11_PARSE(app, argc, argv);

  std::vector<Load> loads;
  loads.reserve(names.size());
  for (const std::string& name : names) loads.push_back(parse_load(name));
  const auto each = std::chrono::duration_cast<Duration>(std::chrono::duration<double>{seconds});
  (json ? print_json : print_table)(seconds > 0 ? time(loads, each) : count(loads, units));
  return 0;
}

}  // namespace
}  // namespace headway::desk

int main(int argc, char** argv) {
  try {
    return headway::desk::run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "headway-desk: %s\n", error.what());
    return 1;
  }
}
