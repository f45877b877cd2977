// Joins `headway ctl capture` to an edge. For the control thread.
#pragma once

#include <utility>
#include <vector>

#include "engine/capture/service.hpp"
#include "engine/edge/edge.hpp"

namespace headway::edge {

inline capture::Service capture_service(Edge& edge) {
  std::vector<capture::NamedPort> ports;
  for (const config::Port& port : edge.config().ports) {
    ports.push_back({port.name, port.device, &edge.hardware().ports()[ports.size()]});
  }
  // A worker fills in its snapshot between bursts.
  return {std::move(ports), [&edge] { return edge.try_snapshots(0).has_value(); }};
}

}  // namespace headway::edge
