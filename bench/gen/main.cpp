// headway-gen: a load generator in the style of dpdk-testpmd.
#include <fmt/format.h>

#include <exception>
#include <stdexcept>

#include "bench/gen/console.hpp"
#include "bench/gen/link_mode.hpp"
#include "bench/gen/load_modes.hpp"

namespace headway::gen {
namespace {

enum ExitStatus : std::uint8_t { success = 0, run_had_errors = 1, could_not_run = 2 };

void check_ports(const drivers::Eal& eal, std::size_t wanted, std::string_view need) {
  if (eal.devices().empty()) {
    throw std::invalid_argument("there is no port. Before --, give -a PCI-ADDRESS or --vdev DEVICE");
  }
  if (eal.devices().size() == wanted) return;
  throw std::invalid_argument(fmt::format("{}, and has {}: {}. Give one -a for each, or one --vdev with --no-pci", need,
                                          eal.devices().size(), fmt::join(eal.devices(), " ")));
}

bool run(const Options& options) {
  std::optional<Workload> workload;  // a mistake is reported before any device is touched
  if (options.mode == Options::Mode::http) workload.emplace(options.http);
  block_stop_signals();
  const drivers::Eal eal{options.eal};
  if (eal.cores().size() > 1) fmt::print(stderr, "headway-gen: it needs one core, and takes {}\n", eal.cores().front());

  std::unique_ptr<Mode> mode;
  if (workload) {
    check_ports(eal, 1, "the http mode drives one port");
    mode = std::make_unique<HttpMode>(eal, *std::move(workload));
  } else if (options.mode == Options::Mode::synflood) {
    check_ports(eal, 1, "the synflood mode drives one port");
    mode = std::make_unique<FloodMode>(eal, options.flood);
  } else {
    check_ports(eal, 2, "the link mode joins two ports, the server's side first");
    mode = std::make_unique<LinkMode>(eal, options.link);
  }
  Console console{options, *mode};
  return options.interactive ? console.run_prompt() : console.run_once();
}

}  // namespace
}  // namespace headway::gen

int main(int argc, char** argv) {
  using namespace headway::gen;
  try {
    const auto options = parse_command_line({argv + 1, argv + argc});
    return !options || run(*options) ? success : run_had_errors;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "headway-gen: %s\n", error.what());
    return could_not_run;
  }
}
