// Finding a connection in the table, with and without prefetching.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <random>
#include <vector>

#include "bench/micro/clients.hpp"

namespace headway::tcp {
namespace {

constexpr std::uint32_t burst_size = 32;
constexpr Bytes full_segment = Bytes{client_mss} - wire::timestamps_size;

// In an order that the processor cannot predict.
std::vector<std::uint32_t> shuffled_clients(const benchmark::State& state) {
  std::vector<std::uint32_t> clients(static_cast<std::size_t>(state.range(0)));
  std::iota(clients.begin(), clients.end(), 0U);
  std::shuffle(clients.begin(), clients.end(), std::mt19937{1});
  return clients;
}

// Each look-up hashes its flow and reads the connection that it finds.
void table_lookup(benchmark::State& state, bool prefetched) {
  const std::vector<std::uint32_t> clients = shuffled_clients(state);
  const Secrets secrets = Secrets::from_seed(1);
  const Settings settings;
  const Handshake handshake{.settings = &settings, .smss = full_segment, .timestamps = {std::nullopt, 0, Instant{}}};
  FlowTable<Connection> table{static_cast<std::uint32_t>(clients.size())};
  for (std::uint32_t client = 0; client < clients.size(); ++client) {
    benchmark::DoNotOptimize(table.insert(client_flow(client), secrets.hash(client_flow(client)), handshake));
  }

  std::array<net::Flow, burst_size> flows;
  std::array<FlowHash, burst_size> hashes{};
  for (std::size_t first = 0; state.KeepRunningBatch(burst_size); first = (first + burst_size) % clients.size()) {
    for (std::size_t i = 0; i < burst_size; ++i) flows[i] = client_flow(clients[first + i]);
    for (std::size_t i = 0; i < burst_size; ++i) hashes[i] = secrets.hash(flows[i]);
    if (prefetched) {
      for (const FlowHash hash : hashes) table.prefetch_slot(hash);
      for (const FlowHash hash : hashes) table.prefetch_entry(hash);
    }
    for (std::size_t i = 0; i < burst_size; ++i) {
      benchmark::DoNotOptimize(table.find(flows[i], hashes[i])->sender.una());
    }
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK_CAPTURE(table_lookup, plain, false)->Arg(1 << 10)->Arg(1 << 20);
BENCHMARK_CAPTURE(table_lookup, prefetched, true)->Arg(1 << 10)->Arg(1 << 20);

}  // namespace
}  // namespace headway::tcp
