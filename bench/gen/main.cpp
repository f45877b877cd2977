// headway-gen: a load generator in the style of dpdk-testpmd.
#include <fmt/format.h>

#include <exception>
#include <stdexcept>

#include "bench/gen/console.hpp"

namespace headway::gen {
namespace {

enum ExitStatus : std::uint8_t { success = 0, run_had_errors = 1, could_not_run = 2 };

const std::string& only_device(const drivers::Eal& eal) {
  if (eal.devices().size() == 1) return eal.devices().front();
  if (eal.devices().empty()) {
    throw std::invalid_argument("there is no port. Before --, give -a PCI-ADDRESS or --vdev DEVICE");
  }
  throw std::invalid_argument(
      fmt::format("the http mode drives one port, and there are {}: {}. Give a single -a, or a "
                  "single --vdev with --no-pci",
                  eal.devices().size(), fmt::join(eal.devices(), " ")));
}

bool run_http(const Options& options) {
  Workload workload{options.http};  // a mistake is reported before any device is touched
  block_stop_signals();
  const drivers::Eal eal{options.eal};
  const unsigned core = eal.cores().front();
  if (eal.cores().size() > 1) fmt::print(stderr, "headway-gen: the http mode polls on one core, and takes {}\n", core);
  const drivers::PortOptions port{.device = only_device(eal), .mtu = options.http.addressing.mtu};
  const auto poller = std::make_unique<Poller>(eal, port, core);
  Console console{options, *poller};
  return options.interactive ? console.run_prompt() : console.run_once(std::move(workload));
}

}  // namespace
}  // namespace headway::gen

int main(int argc, char** argv) {
  using namespace headway::gen;
  try {
    const auto options = parse_command_line({argv + 1, argv + argc});
    return !options || run_http(*options) ? success : run_had_errors;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "headway-gen: %s\n", error.what());
    return could_not_run;
  }
}
