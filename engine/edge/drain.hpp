// An edge's way out: it gives notice, winds its connections down, and ends by a deadline. For the control thread.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "engine/base/units.hpp"

namespace headway::edge {

class Edge;

class Drain {
 public:
  // Begins now, with the times that are set now.
  explicit Drain(Edge& edge);

  // Call it several times a second. True once the edge should exit.
  [[nodiscard]] bool advance();

  [[nodiscard]] Duration time_left() const;
  // To `headway ctl drain`.
  [[nodiscard]] std::string answer() const;

 private:
  [[nodiscard]] std::optional<std::size_t> open_connections() const;

  Edge& edge_;
  Instant notice_ends_;
  Instant deadline_;
  bool winding_down_ = false;
};

}  // namespace headway::edge
