#include "engine/edge/tap.hpp"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <tuple>

#include "drivers/packet_pool.hpp"
#include "engine/base/thread.hpp"
#include "engine/control/log.hpp"

namespace headway::edge {
namespace {

constexpr std::size_t tap_batch = 32;

// A worker makes no system call, so it cannot wake the thread, which looks less often the longer it finds nothing.
constexpr Duration shortest_tap_pause = std::chrono::microseconds{50};
constexpr Duration longest_tap_pause = std::chrono::milliseconds{1};

// The kernel does its work for a frame within our write(). So in a flood this thread takes about a tenth of a core that
// others want too.
constexpr int tap_niceness = 10;

}  // namespace

Tap::Tap(const drivers::TapOptions& options, std::size_t workers)
    : rings_(workers, drivers::data_room_for(options.mtu)),
      device_(options),
      thread_(start_thread("tap", [this](const std::stop_token& stop) { run(stop); })) {}

void Tap::run(const std::stop_token& stop) {
  std::ignore = nice(tap_niceness);  // in Linux, of this thread alone
  bool exists = true;
  Duration pause = shortest_tap_pause;
  while (!stop.stop_requested()) {
    std::size_t moved = read_into(rings_.from_kernel);
    for (worker::FrameRing& ring : rings_.to_kernel) moved += write_from(ring);
    if (moved != 0) {
      pause = shortest_tap_pause;
      continue;
    }
    if (!exists || rings_.from_kernel.back().empty()) {
      std::this_thread::sleep_for(pause);
    } else if (!device_.wait(pause)) {
      exists = false;
      control::log_warning("tap " + device_.name() + " has been deleted; restart the edge to make it again");
    }
    pause = std::min(2 * pause, longest_tap_pause);
  }
}

std::size_t Tap::write_from(worker::FrameRing& ring) {
  std::size_t count = 0;
  for (; count < tap_batch && !ring.front().empty(); ++count) {
    if (!device_.write(ring.front())) rings_.refused.fetch_add(1, std::memory_order_relaxed);
    ring.pop();
  }
  return count;
}

// While the ring is full, frames wait in the interface's own queue.
std::size_t Tap::read_into(worker::FrameRing& ring) {
  std::size_t count = 0;
  for (; count < tap_batch && !ring.back().empty(); ++count) {
    const std::size_t size = device_.read(ring.back());
    if (size == 0) break;
    ring.push(size);
  }
  return count;
}

}  // namespace headway::edge
