// The TCP options of a segment to be sent, padded to whole words as Linux pads them. A plain value.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::gen {

class SegmentOptions {
 public:
  // RFC 9293 §3.2.
  void add_mss(std::uint16_t mss) { add(0x0204'0000U | mss); }

  // RFC 7323 §2.2.
  void add_window_scale(std::uint8_t shift) { add(0x0103'0300U | shift); }

  // RFC 7323 §3.2.
  void add_timestamps(wire::Timestamps timestamps) {
    add(0x0101'080aU);
    add(timestamps.value);
    add(timestamps.echo);
  }

  // RFC 2018 §2.
  void add_sack_permitted() { add(0x0101'0402U); }

  // RFC 2018 §3.
  void add_sack(const wire::SackBlocks& blocks) {
    add(0x0101'0500U | static_cast<std::uint32_t>(2 + (8 * blocks.size())));
    for (const wire::SackBlock& block : blocks) {
      add(block.left.value());
      add(block.right.value());
    }
  }

  // In the wire's byte order.
  [[nodiscard]] std::span<const std::uint32_t> words() const { return {words_.data(), count_}; }

 private:
  void add(std::uint32_t word) { words_[count_++] = wire::swap32(word); }

  std::array<std::uint32_t, 10> words_{};
  std::size_t count_ = 0;
};

}  // namespace headway::gen
