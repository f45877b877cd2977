// One direction of a path, holding packets of any movable type until they arrive. It reads no clock. One thread.
#pragma once

#include <algorithm>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "bench/path/model.hpp"

namespace headway::path {

template <typename Packet>
class Path {
 public:
  struct Arrival {
    Packet packet;
    Instant at;
    bool marked = false;  // the caller is to set Congestion Experienced
    std::uint64_t number = 0;
  };

  explicit Path(const Settings& settings) : model_(settings) {}

  // A packet that will not arrive is destroyed at once.
  Fate send(Packet packet, const Offer& offer, Instant now) {
    const Fate fate = model_.admit(offer, now);
    if (!fate.arrives()) return fate;
    under_way_.push_back({std::move(packet), fate.arrival, fate.kind == Fate::Kind::marked, ++accepted_});
    std::ranges::push_heap(under_way_, later);
    return fate;
  }

  [[nodiscard]] Instant next_arrival() const { return under_way_.empty() ? never : under_way_.front().at; }

  // The first packet that is due by `now`. Those due at the same instant come in the order they were sent.
  std::optional<Arrival> receive(Instant now) {
    if (under_way_.empty() || next_arrival() > now) return std::nullopt;
    std::ranges::pop_heap(under_way_, later);
    std::optional<Arrival> arrival{std::move(under_way_.back())};
    under_way_.pop_back();
    return arrival;
  }

  [[nodiscard]] std::size_t under_way() const { return under_way_.size(); }
  [[nodiscard]] Model& model() { return model_; }
  [[nodiscard]] const Model& model() const { return model_; }

 private:
  static bool later(const Arrival& a, const Arrival& b) { return std::tie(a.at, a.number) > std::tie(b.at, b.number); }

  Model model_;
  std::vector<Arrival> under_way_;  // a heap
  std::uint64_t accepted_ = 0;
};

}  // namespace headway::path
