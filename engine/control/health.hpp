// Whether the edge should be sent clients. The control thread sets it, and any thread but a worker may ask.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string_view>

#include "engine/base/units.hpp"

namespace headway::control {

class Health {
 public:
  enum class State : std::uint8_t { starting, serving, draining, stalled };

  // A turn of a worker's loop takes microseconds. This leaves room for a virtual machine that is paused a moment.
  static constexpr Duration longest_turn = std::chrono::seconds{2};

  // How long the slowest worker has been in its turn. Whoever asks for state() calls it, so the answer is true even
  // while the control thread is busy or stuck.
  using Silence = std::function<Duration()>;

  void begin_serving(Silence silence);
  void begin_draining();
  // After this, `silence` is not called.
  void end();

  [[nodiscard]] State state() const;

 private:
  mutable std::mutex mutex_;
  State phase_ = State::starting;
  Silence silence_;
};

std::string_view name_of(Health::State state);

}  // namespace headway::control
