#include "bench/desk/measure.hpp"

#include <algorithm>
#include <chrono>
#include <deque>
#include <stdexcept>

#include "bench/desk/trial.hpp"
#include "drivers/host.hpp"

namespace headway::desk {
namespace {

using namespace std::chrono_literals;

constexpr Duration slice = 20ms;
constexpr Duration settling = 200ms;  // for the page faults of tables that are still growing

drivers::EalOptions eal_options(std::span<const Load> loads, std::size_t cores) {
  drivers::EalOptions options{.cores = drivers::cores_of_this_thread(), .extra = {"--no-huge"}};
  if (options.cores.size() < cores) throw std::runtime_error{"timing a pair of workers takes two cores"};
  std::ranges::reverse(options.cores);
  options.cores.resize(cores);
  for (const Load& load : loads) options.memory += Rig::memory_for(load);
  return options;
}

Result result_of(Trial& trial) {
  Result result{.load = trial.load()};
  Work total;
  for (const Work& work : trial.finish()) {
    const double seconds = std::chrono::duration<double>(work.time).count();
    result.units += work.units;
    result.units_per_second += static_cast<double>(work.units) / seconds;
    result.gbit_per_second += static_cast<double>(work.body_bytes) * 8 / 1e9 / seconds;
    total.turns += work.turns;
    total.packets_in += work.packets_in;
    total.packets_out += work.packets_out;
  }
  const auto units = static_cast<double>(result.units);
  result.packets_in = static_cast<double>(total.packets_in) / units;
  result.packets_out = static_cast<double>(total.packets_out) / units;
  result.units_per_turn = units / static_cast<double>(total.turns);
  return result;
}

// Says which load an error is of.
template <typename Action>
void with(const Load& load, Action action) {
  try {
    action();
  } catch (const std::exception& error) {
    throw std::runtime_error{load.name + ": " + error.what()};
  }
}

}  // namespace

std::vector<Result> count(std::span<const Load> loads, std::uint64_t units) {
  const drivers::Eal eal{eal_options(loads, 1)};
  std::vector<Result> results;
  for (const Load& load : loads) {
    with(load, [&] {
      Trial trial{eal, load};
      trial.begin_measuring();
      CALLGRIND_START_INSTRUMENTATION;
      trial.run_until(units);
      CALLGRIND_DUMP_STATS_AT(load.name.c_str());
      CALLGRIND_STOP_INSTRUMENTATION;
      results.push_back(result_of(trial));
    });
  }
  return results;
}

std::vector<Result> time(std::span<const Load> loads, Duration each) {
  const drivers::Eal eal{eal_options(loads, std::ranges::max(loads, {}, &Load::workers).workers)};
  std::deque<Trial> trials;
  for (const Load& load : loads) {
    with(load, [&] {
      Trial& trial = trials.emplace_back(eal, load);
      trial.begin_measuring();
      trial.run_for(settling);
      trial.begin_measuring();
    });
  }
  for (Duration done{}; done < each; done += slice) {
    for (Trial& trial : trials) with(trial.load(), [&] { trial.run_for(slice); });
  }
  std::vector<Result> results;
  for (Trial& trial : trials) with(trial.load(), [&] { results.push_back(result_of(trial)); });
  return results;
}

}  // namespace headway::desk
