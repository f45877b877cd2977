#include "engine/edge/drain.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "engine/control/log.hpp"
#include "engine/edge/edge.hpp"

namespace headway::edge {

using Seconds = std::chrono::duration<double>;

Drain::Drain(Edge& edge)
    : edge_(edge),
      notice_ends_(edge.now() + edge.config().drain_notice),
      deadline_(notice_ends_ + edge.config().drain_timeout) {
  control::log_info(fmt::format("draining: serving for {} s more, then finishing responses for up to {} s",
                                Seconds{edge.config().drain_notice}.count(),
                                Seconds{edge.config().drain_timeout}.count()));
}

bool Drain::advance() {
  if (edge_.now() < notice_ends_) return false;
  winding_down_ = true;
  edge_.wind_down();
  const std::size_t open = edge_.open_connections();
  if (open == 0) return true;
  if (edge_.now() < deadline_) return false;
  control::log_warning(fmt::format("drain_timeout has passed; connections to reset: {}", open));
  return true;
}

Duration Drain::time_left() const {
  return std::max(deadline_ - edge_.now(), Duration{});
}

std::string Drain::answer() const {
  const std::optional<std::size_t> open = open_connections();
  return fmt::format(R"({{"connections":{},"seconds_left":{:.3f}}})", open ? std::to_string(*open) : "null",
                     Seconds{time_left()}.count());
}

// Unknown while a worker is stalled, which does not keep the drain from beginning.
std::optional<std::size_t> Drain::open_connections() const {
  if (winding_down_) return edge_.open_connections();
  const std::optional<std::deque<worker::Snapshot>> snapshots = edge_.try_snapshots(0);
  if (!snapshots) return std::nullopt;
  std::size_t open = 0;
  for (const worker::Snapshot& snapshot : *snapshots) open += snapshot.stats.tcp_pools.connections.used;
  return open;
}

}  // namespace headway::edge
