// One load on an edge of its own, from its warm-up to the checks at its end. The main thread owns it.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "bench/desk/desk.hpp"

namespace headway::desk {

// Anything here throws if the work was not done as it should be.
class Trial {
 public:
  // Returns in the steady state, with every object in the store.
  Trial(const drivers::Eal& eal, Load load);

  // Anew.
  void begin_measuring();
  // On this thread, until each worker has done so many units. It goes the same way every time.
  void run_until(std::uint64_t units);
  // With each worker on a core of its own, for so much real time.
  void run_for(Duration time);
  // One for each worker.
  std::vector<Work> finish();

  [[nodiscard]] const Load& load() const { return load_; }

 private:
  void step_proxy();

  const drivers::Eal& eal_;
  Load load_;
  Catalogue catalogue_;
  Rig rig_;
  std::deque<Desk> desks_;
  std::size_t origin_requests_ = 0;  // when it was warm
};

}  // namespace headway::desk
