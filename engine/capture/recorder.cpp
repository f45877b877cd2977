#include "engine/capture/recorder.hpp"

#include <algorithm>

namespace headway::capture {

Recorder::Recorder(const Filter& filter, std::uint32_t snaplen, RingMemory ring)
    : filter_(filter), snaplen_(std::min(snaplen, longest_frame)), ring_(ring), scratch_(longest_frame) {}

void Recorder::see(const drivers::Frame& frame, drivers::Direction direction, std::uint64_t ticks) {
  if (!filter_.matches(frame, direction, scratch_)) return;
  ring_.push({.ticks = ticks,
              .captured = std::min(frame.size(), snaplen_),
              .length = frame.size(),
              .segment_size = frame.segment_size(),
              .direction = direction,
              .lacks_checksums = frame.lacks_checksums()},
             [&](std::span<std::uint8_t> bytes) { frame.copy_to(bytes); });
}

}  // namespace headway::capture
