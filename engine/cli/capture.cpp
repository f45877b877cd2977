#include "engine/cli/capture.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "engine/capture/limits.hpp"
#include "engine/cli/number_within.hpp"
#include "engine/cli/output.hpp"
#include "engine/config/spelling.hpp"

namespace headway::cli {
namespace {

capture::Outcome capture_from(const Remote& edge, const capture::Options& options) {
  try {
    return capture::run(edge.endpoint(), options);
  } catch (const std::invalid_argument& error) {
    throw CLI::ValidationError{"--filter", config::printable(error.what())};
  }
}

}  // namespace

void Capture::add_options(CLI::App& group) {
  group.add_option("-w,--write", options_.file, "Write pcapng to this file, or with - to standard output")
      ->type_name("FILE");
  group.add_option("--filter", options_.filter, "Only packets that match, in tcpdump's syntax")->type_name("EXPR");
  group.add_option("--port", options_.port, "Only the port of this file in ports/")->type_name("NAME");
  group.add_option("--count", options_.count, "Stop after this many packets")
      ->type_name("N")
      ->check(number_within<std::int64_t>(1, 1'000'000'000'000));
  group.add_option("--seconds", options_.seconds, "Stop after this long")
      ->type_name("S")
      ->check(number_within(0.001, 31'536'000.0));
  group.add_option("--snaplen", options_.snaplen, "Keep only this many bytes of each packet; 0 keeps all")
      ->type_name("N")
      ->check(number_within<std::int64_t>(0, capture::longest_frame));
}

void Capture::run(const Remote& edge) const {
  const bool piped = options_.file == "-";
  if (options_.file.empty()) throw CLI::ValidationError{"capture needs -w FILE, or -w - for standard output"};
  if (piped && isatty(STDOUT_FILENO) != 0) {
    throw CLI::ValidationError{"pcapng is not for a terminal; name a file, or add: | tcpdump -n -r -"};
  }
  const auto [captured, dropped, edge_stopped] = capture_from(edge, options_);
  std::fputs(fmt::format("{} {} captured, {} dropped{}\n", captured, captured == 1 ? "packet" : "packets", dropped,
                         edge_stopped ? "; the edge has stopped" : "")
                 .c_str(),
             stderr);
  if (edge.format() == control::Format::json && !piped) {
    print(
        fmt::format("{{\"captured\": {}, \"dropped\": {}, \"edge_stopped\": {}}}\n", captured, dropped, edge_stopped));
  }
}

}  // namespace headway::cli
