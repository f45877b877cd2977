// One port's tap, and the thread that carries frames between it and the workers. The control thread makes and owns it.
#pragma once

#include <cstddef>
#include <stop_token>
#include <thread>

#include "drivers/tap_device.hpp"
#include "engine/worker/tap_rings.hpp"

namespace headway::edge {

class Tap {
 public:
  Tap(const drivers::TapOptions& options, std::size_t workers);  // throws drivers::Error

  [[nodiscard]] worker::TapRings& rings() { return rings_; }
  void set_carrier(bool up) { device_.set_carrier(up); }

 private:
  void run(const std::stop_token& stop);
  // Each moves a batch at most, and returns the number of frames.
  std::size_t write_from(worker::FrameRing& ring);
  std::size_t read_into(worker::FrameRing& ring);

  worker::TapRings rings_;
  drivers::TapDevice device_;
  std::jthread thread_;
};

}  // namespace headway::edge
