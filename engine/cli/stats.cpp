#include "engine/cli/stats.hpp"

#include <unistd.h>

#include <chrono>
#include <utility>

#include "engine/cli/number_within.hpp"
#include "engine/cli/output.hpp"
#include "engine/control/rates.hpp"
#include "engine/control/signals.hpp"

namespace headway::cli {

void Stats::add_options(CLI::App& command) {
  CLI::Option* watch = command.add_flag("--watch", watch_, "Print a line of rates each second, until Ctrl-C");
  command.add_option("--interval", interval_, "The time between those lines")
      ->type_name("SECONDS")
      ->check(number_within(0.1, 3600.0, "number of seconds"))
      ->needs(watch);
}

void Stats::run(const Remote& edge) const {
  if (!watch_) return Verb::run(edge);
  constexpr unsigned lines_on_a_screen = 20;
  const auto pause = std::chrono::ceil<std::chrono::nanoseconds>(std::chrono::duration<double>{interval_});
  const control::Signals enough{SIGINT, SIGTERM};
  std::string earlier = edge.ask(name());
  for (unsigned line = 0;; ++line) {
    const bool new_screen = line == 0 || (line % lines_on_a_screen == 0 && isatty(STDOUT_FILENO) != 0);
    if (new_screen && edge.format() == control::Format::text) print(control::rates_heading());
    if (enough.take(pause)) return;
    std::string later = edge.ask(name());
    print(control::rates_line(earlier, later, edge.format()));
    earlier = std::move(later);
  }
}

}  // namespace headway::cli
