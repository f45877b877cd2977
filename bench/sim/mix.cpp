#include "bench/sim/mix.hpp"

#include "bench/sim/dice.hpp"

namespace headway::sim {
namespace {

// A distribution is a list of these, from 0 to 100, with straight lines between them.
struct Quantile {
  double percent;
  double value;
};
using Distribution = std::initializer_list<Quantile>;

double sample(Distribution distribution, Dice& dice) {
  const double percent = 100 * dice.fraction();
  const Quantile* high = distribution.begin() + 1;
  while (high->percent <= percent) ++high;
  const Quantile* low = high - 1;
  return low->value + (high->value - low->value) * (percent - low->percent) / (high->percent - low->percent);
}

// RFC 6928 §10 gives AvgDC's median, and SlowDC's shares below 100 and 256 kbit/s. The rest is assumed.
double kilobits_per_second(Mix mix, Dice& dice) {
  if (mix == Mix::average) return sample({{0, 56}, {5, 256}, {50, 1700}, {90, 8000}, {100, 20'000}}, dice);
  if (mix == Mix::slow) return sample({{0, 28.8}, {20, 100}, {33, 256}, {75, 1700}, {100, 8000}}, dice);
  return sample({{0, 1000}, {10, 5000}, {50, 50'000}, {90, 300'000}, {100, 1'000'000}}, dice);
}

double round_trip_milliseconds(Mix mix, Dice& dice) {
  if (mix == Mix::modern) return sample({{0, 5}, {50, 30}, {75, 60}, {95, 150}, {100, 300}}, dice);
  return sample({{0, 20}, {50, 70}, {75, 150}, {95, 300}, {100, 600}}, dice);
}

// RFC 6928 §5.2: a tenth of search responses fit in 4 KB.
double kilobytes(Mix mix, Dice& dice) {
  if (mix == Mix::modern) return sample({{0, 1}, {50, 14}, {75, 50}, {95, 300}, {100, 1000}}, dice);
  return sample({{0, 1}, {10, 4}, {50, 12}, {90, 30}, {100, 100}}, dice);
}

}  // namespace

Draw draw_from(Mix mix, std::uint64_t seed) {
  Dice dice{Dice{seed}.roll()};
  Draw draw;
  path::Settings& forward = draw.path.forward;
  forward.rate = static_cast<std::uint64_t>(1e3 * kilobits_per_second(mix, dice));
  forward.delay = std::chrono::microseconds{static_cast<std::int64_t>(500 * round_trip_milliseconds(mix, dice))};
  forward.queue = {static_cast<std::uint64_t>(sample({{0, 4}, {10, 10}, {40, 50}, {80, 250}, {100, 1000}}, dice))};
  forward.loss = sample({{0, 0}, {70, 0}, {90, 0.01}, {100, 0.05}}, dice);
  forward.seed = seed;
  draw.size = static_cast<Offset>(1e3 * kilobytes(mix, dice));
  return draw;
}

}  // namespace headway::sim
