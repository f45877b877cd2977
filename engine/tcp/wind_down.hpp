// How far a stack has got in winding down. One worker owns it.
#pragma once

#include <cstddef>

#include "engine/base/units.hpp"

namespace headway::tcp {

struct WindDown {
  Instant began = never;
  Instant rests_until = never;  // between two rounds of the table
  std::size_t hand = 0;
  std::size_t excused = 0;  // connections that have Connection::excused

  [[nodiscard]] bool begun() const { return began != never; }
};

}  // namespace headway::tcp
