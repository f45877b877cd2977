// Random choices that follow from a seed, and are the same with any standard library.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <iterator>

#include "engine/base/units.hpp"

namespace headway::sim {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : state_(seed) {}

  // Steele, Lea and Flood's SplitMix64. Unlike <random>'s engines, it costs nothing to seed for each connection.
  std::uint64_t roll() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111eb;
    return z ^ (z >> 31U);
  }

  // Both ends are included.
  std::int64_t between(std::int64_t least, std::int64_t most) {
    return least + static_cast<std::int64_t>(roll() % static_cast<std::uint64_t>(most - least + 1));
  }
  bool chance(int percent) { return between(0, 99) < percent; }
  // In [0, 1).
  double fraction() { return static_cast<double>(roll() >> 11U) * 0x1p-53; }

  // Each doubling from `least`, which is above 0, is about as likely as any other.
  std::int64_t magnitude(std::int64_t least, std::int64_t most) {
    int doublings = 0;
    while (least << (doublings + 1) < most) ++doublings;
    const std::int64_t low = least << between(0, doublings);
    return between(low, 2 * low < most ? 2 * low : most);
  }
  Duration magnitude(Duration least, Duration most) { return Duration{magnitude(least.count(), most.count())}; }

  template <typename T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[between(0, std::ssize(choices) - 1)];
  }

 private:
  std::uint64_t state_;
};

}  // namespace headway::sim
