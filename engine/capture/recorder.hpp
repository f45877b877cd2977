// A worker's whole part in a capture: it filters the packets of one pair of queues, and copies them to a ring.
#pragma once

#include <cstdint>
#include <vector>

#include "drivers/port_watch.hpp"
#include "engine/capture/filter.hpp"
#include "engine/capture/ring.hpp"

namespace headway::capture {

class alignas(cache_line) Recorder final : public drivers::Observer {
 public:
  Recorder(const Filter& filter, std::uint32_t snaplen, RingMemory ring);

  void see(const drivers::Frame& frame, drivers::Direction direction, std::uint64_t ticks) override;
  void reach(std::uint64_t ticks) override { ring_.reach(ticks); }

 private:
  const Filter& filter_;
  std::uint32_t snaplen_;
  RingWriter ring_;
  std::vector<std::uint8_t> scratch_;
};

}  // namespace headway::capture
