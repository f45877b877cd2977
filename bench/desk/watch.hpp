// Marks off a worker's own work from its clients', for the clock and for valgrind's tools. That worker's thread owns
// it.
#pragma once

#include <valgrind/callgrind.h>

#include <cstddef>
#include <cstdint>

#include "drivers/clock.hpp"
#include "engine/base/units.hpp"

namespace headway::desk {

class Watch {
 public:
  Watch(drivers::Clock clock, std::size_t worker) : clock_(clock), worker_(worker) {}

  void start() {
    tell_whose_turn(worker_ + 1);
    started_ = clock_.now();
    CALLGRIND_TOGGLE_COLLECT;
  }

  void stop() {
    CALLGRIND_TOGGLE_COLLECT;
    elapsed_ += clock_.now() - started_;
    tell_whose_turn(0);
  }

  [[nodiscard]] Duration elapsed() const { return elapsed_; }

 private:
  // The one request of .ci/shared_lines.c. Zero is nobody.
  static void tell_whose_turn(std::uintptr_t party) {
    VALGRIND_DO_CLIENT_REQUEST_STMT(VG_USERREQ_TOOL_BASE('S', 'L'), party, 0, 0, 0, 0);
  }

  drivers::Clock clock_;
  std::size_t worker_;
  Duration started_{};
  Duration elapsed_{};
};

}  // namespace headway::desk
