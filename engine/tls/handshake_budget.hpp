// Shares a worker's time between handshakes and everything else. The worker reads the clock and reports to it.
#pragma once

#include <algorithm>
#include <chrono>

#include "engine/base/units.hpp"

namespace headway::tls {

// Handshakes get a quarter of a worker that has other work, and all of one that has none.
class HandshakeBudget {
 public:
  // Whether a step may begin. It cannot be interrupted, so it may run into debt.
  [[nodiscard]] bool allows_step() const { return credit_ > Duration{}; }
  void on_step(Duration time) { credit_ -= time; }

  // A turn of the loop spent `worked` on packets. After an idle one comes one step, and then another look at the ports.
  void on_turn(Duration worked) {
    credit_ = worked == Duration{} ? Duration{1} : std::min(credit_ + worked / others_share, longest_run);
  }

 private:
  static constexpr int others_share = 3;
  static constexpr Duration longest_run = std::chrono::microseconds{250};

  Duration credit_{};
};

}  // namespace headway::tls
