// A set of event counts, indexed by an enum. One thread owns a set; others are given copies.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace headway {

// `Event` ends with the enumerator `count_`, and has `std::string_view name_of(Event)` beside it. The names are JSON
// fields of `headway ctl stats`, so a released one never changes.
template <typename Event>
class Counters {
 public:
  void add(Event event, std::uint64_t amount = 1) { values_[static_cast<std::size_t>(event)] += amount; }

  std::uint64_t operator[](Event event) const { return values_[static_cast<std::size_t>(event)]; }

  Counters& operator+=(const Counters& other) {
    for (std::size_t i = 0; i < size; ++i) values_[i] += other.values_[i];
    return *this;
  }

  // Calls `visit(name, value)` for every event.
  template <typename Visitor>
  void for_each(Visitor visit) const {
    for (std::size_t i = 0; i < size; ++i) visit(name_of(static_cast<Event>(i)), values_[i]);
  }

 private:
  static constexpr std::size_t size = static_cast<std::size_t>(Event::count_);
  std::array<std::uint64_t, size> values_{};
};

}  // namespace headway
