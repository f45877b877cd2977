// Merges the rings' packets in order of time, as pcapng. It does no I/O. One thread, in the command's process.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/capture/pcapng.hpp"
#include "engine/capture/protocol.hpp"
#include "engine/capture/shared_rings.hpp"
#include "engine/capture/timeline.hpp"

namespace headway::capture {

class Collector {
 public:
  // `start` was read before the capture began. It takes `count` packets at most.
  Collector(const Grant& grant, const SharedRings& rings, Moment start, std::uint64_t count);

  // Adds a batch of packets to `file`, and says whether more may be ready. Until `ended`, a packet waits while a worker
  // could still come up with an earlier one.
  bool collect(Pcapng& file, bool ended);
  [[nodiscard]] bool has_enough() const { return wanted_ == 0; }
  // Adds each port's statistics, and returns their sum.
  Tally finish(Pcapng& file);

 private:
  struct Source {
    RingReader ring;
    std::uint32_t port = 0;
    Tally tally;
  };

  Source* earliest(std::uint64_t horizon);

  std::vector<Source> sources_;
  WallTime start_;
  Timeline timeline_;
  std::uint64_t wanted_;
};

}  // namespace headway::capture
