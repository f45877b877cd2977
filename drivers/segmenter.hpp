// TCP segmentation in software, for a driver that reports the offload and cannot be trusted with it.
#pragma once

#include <rte_mbuf.h>

#include <cstdint>

#include "drivers/packet.hpp"

namespace headway::drivers {

// Copies a packet into frames of one buffer each, which still ask the device for their checksums. A packet that does
// not ask for segmentation gives one frame.
class Segmenter {
 public:
  explicit Segmenter(const rte_mbuf& whole);

  // Empty after the last frame, and when the packet's pool is dry.
  Packet next();

 private:
  void adjust_headers(std::span<std::uint8_t> frame, bool last) const;

  const rte_mbuf* whole_;
  bool segmenting_;
  std::uint32_t headers_;
  std::uint32_t offset_ = 0;  // into the payload
  std::uint16_t index_ = 0;
};

}  // namespace headway::drivers
