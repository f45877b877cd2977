#include "engine/control/health.hpp"

#include <array>
#include <utility>

namespace headway::control {

void Health::begin_serving(Silence silence) {
  const std::scoped_lock lock{mutex_};
  phase_ = State::serving;
  silence_ = std::move(silence);
}

void Health::begin_draining() {
  const std::scoped_lock lock{mutex_};
  phase_ = State::draining;
}

void Health::end() {
  const std::scoped_lock lock{mutex_};
  phase_ = State::draining;
  silence_ = nullptr;
}

Health::State Health::state() const {
  const std::scoped_lock lock{mutex_};
  return silence_ && silence_() > longest_turn ? State::stalled : phase_;
}

std::string_view name_of(Health::State state) {
  static constexpr auto names = std::to_array<std::string_view>({"starting", "serving", "draining", "stalled"});
  return names.at(static_cast<std::size_t>(state));
}

}  // namespace headway::control
