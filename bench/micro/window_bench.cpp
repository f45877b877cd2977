// The per-ACK window update beside a branching statement of the same rules. A worker's ACKs come from many
// connections in no order, so each one here goes to the next of many windows. Both streams take the same memory.
#include <benchmark/benchmark.h>

#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "headway/cc/window.hpp"
#include "tests/cc/reference_window.hpp"

namespace headway::cc {
namespace {

constexpr std::size_t connections = 256;
constexpr std::size_t stream_length = 1U << 18U;  // several times what a branch predictor can memorise
constexpr Bytes smss{1448};

using Update = void (*)(Window&, const Ack&);
using Stream = std::vector<Ack> (*)();

// Every connection is in congestion avoidance and loses nothing.
std::vector<Ack> predictable() {
  return {stream_length, Ack{.kind = AckKind::advance, .acked = smss}};
}

// Each connection goes in and out of recovery at random, in an order that TCP could produce.
std::vector<Ack> mixed() {
  std::mt19937 random{5681};
  std::discrete_distribution<int> when_open{5, 2, 2, 0, 0, 0};  // weights, in the order of AckKind
  std::discrete_distribution<int> when_recovering{0, 0, 0, 3, 2, 2};
  std::uniform_int_distribution<std::uint32_t> acked{1, 3 * smss.count()};
  std::uniform_int_distribution<std::uint32_t> flight{2 * smss.count(), 12 * smss.count()};

  std::vector<bool> recovering(connections);
  std::vector<Ack> acks(stream_length);
  for (std::size_t i = 0; i < acks.size(); ++i) {
    const auto kind = static_cast<AckKind>(recovering[i % connections] ? when_recovering(random) : when_open(random));
    recovering[i % connections] = kind >= AckKind::third_duplicate && kind != AckKind::full;
    acks[i] = {.kind = kind, .acked = Bytes{acked(random)}, .flight_size = Bytes{flight(random)}};
  }
  return acks;
}

template <Avoidance Rule>
[[gnu::noinline]] void branching(Window& window, const Ack& ack) {
  reference::on_ack(window, ack, Rule);
}

// One iteration is one ACK.
void window_update(benchmark::State& state, Update update, Stream stream) {
  const std::vector<Ack> acks = stream();
  Window start = open_window(10 * smss, smss);
  start.ssthresh = start.cwnd;
  std::vector<Window> windows(connections);

  while (state.KeepRunningBatch(stream_length)) {
    windows.assign(connections, start);
    for (std::size_t i = 0; i < stream_length; ++i) update(windows[i % connections], acks[i]);
    benchmark::DoNotOptimize(windows.data());
  }
  state.SetItemsProcessed(state.iterations());
}

BENCHMARK_CAPTURE(window_update, byte_counting_branch_free_predictable, on_ack_byte_counting, predictable);
BENCHMARK_CAPTURE(window_update, byte_counting_branch_free_mixed, on_ack_byte_counting, mixed);
BENCHMARK_CAPTURE(window_update, byte_counting_branching_predictable, branching<Avoidance::byte_counting>, predictable);
BENCHMARK_CAPTURE(window_update, byte_counting_branching_mixed, branching<Avoidance::byte_counting>, mixed);
BENCHMARK_CAPTURE(window_update, per_ack_branch_free_predictable, on_ack_per_ack, predictable);
BENCHMARK_CAPTURE(window_update, per_ack_branch_free_mixed, on_ack_per_ack, mixed);
BENCHMARK_CAPTURE(window_update, per_ack_branching_predictable, branching<Avoidance::per_ack>, predictable);
BENCHMARK_CAPTURE(window_update, per_ack_branching_mixed, branching<Avoidance::per_ack>, mixed);

}  // namespace
}  // namespace headway::cc
