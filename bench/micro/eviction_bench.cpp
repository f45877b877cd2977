// The store's hit ratio beside LRU's. The time that it takes means nothing.
#include <benchmark/benchmark.h>

#include "tests/cache/trace.hpp"

namespace headway::cache {
namespace {

void zipf_with_scans(benchmark::State& state) {
  test::HitRatios ratios;
  while (state.KeepRunning()) ratios = test::play_zipf_with_scans(std::size_t{256} << 20U, 5);
  state.counters["hit_percent"] = 100 * ratios.store;
  state.counters["lru_hit_percent"] = 100 * ratios.lru;
}
BENCHMARK(zipf_with_scans)->Iterations(1);

}  // namespace
}  // namespace headway::cache
