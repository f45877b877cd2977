// The rings between the workers and the thread of one port's tap. They hold copies, so a slow kernel ties up no packet
// buffers.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>

#include "engine/net/passage.hpp"
#include "engine/worker/frame_ring.hpp"

namespace headway::worker {

struct TapRings {
  TapRings(std::size_t workers, std::size_t largest_frame) : from_kernel(largest_frame) {
    for (std::size_t i = 0; i < 2 * workers; ++i) to_kernel.emplace_back(largest_frame);
  }

  FrameRing& ring_for(std::size_t worker, net::Passage passage) {
    return to_kernel[(2 * worker) + (passage == net::Passage::from_neighbour ? 0 : 1)];
  }

  FrameRing from_kernel;  // the first worker sends these, since it has a queue on every port
  std::deque<FrameRing> to_kernel;
  std::atomic<std::uint64_t> refused{0};  // by the kernel, and not yet in the first worker's counters
};

}  // namespace headway::worker
