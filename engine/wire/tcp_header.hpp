// A TCP header and its options, decoded. Plain values.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "engine/base/units.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::wire {

// The control bits, at their places in the header's fourteenth byte.
enum class TcpFlags : std::uint8_t {
  none = 0,
  fin = 0x01,
  syn = 0x02,
  rst = 0x04,
  psh = 0x08,
  ack = 0x10,
  urg = 0x20,
  ece = 0x40,
  cwr = 0x80,
};

constexpr TcpFlags operator|(TcpFlags a, TcpFlags b) {
  return static_cast<TcpFlags>(static_cast<std::uint8_t>(a) | static_cast<std::uint8_t>(b));
}
constexpr TcpFlags operator&(TcpFlags a, TcpFlags b) {
  return static_cast<TcpFlags>(static_cast<std::uint8_t>(a) & static_cast<std::uint8_t>(b));
}
constexpr TcpFlags without(TcpFlags flags, TcpFlags unwanted) {
  return static_cast<TcpFlags>(static_cast<std::uint8_t>(flags) & ~static_cast<unsigned>(unwanted));
}

// RFC 7323 §3.2.
struct Timestamps {
  std::uint32_t value = 0;
  std::uint32_t echo = 0;

  friend constexpr bool operator==(Timestamps, Timestamps) = default;
};

// What the timestamps option takes from each segment, padding included.
inline constexpr Bytes timestamps_size{12};

// RFC 2018 §3: the bytes [left, right).
struct SackBlock {
  Seq left;
  Seq right;

  friend constexpr bool operator==(SackBlock, SackBlock) = default;
};

// The blocks of a SACK option, in the order of the wire. With none, there is no option.
class SackBlocks {
 public:
  // RFC 2018 §3: what fits in the 40 bytes of a header's options.
  static constexpr std::size_t most(bool timestamps) { return timestamps ? 3 : 4; }

  [[nodiscard]] constexpr bool empty() const { return count_ == 0; }
  [[nodiscard]] constexpr std::size_t size() const { return count_; }
  [[nodiscard]] constexpr const SackBlock* begin() const { return blocks_.data(); }
  [[nodiscard]] constexpr const SackBlock* end() const { return blocks_.data() + count_; }
  constexpr const SackBlock& operator[](std::size_t index) const { return blocks_[index]; }
  // What the option takes from a segment, padding included.
  [[nodiscard]] constexpr Bytes option_size() const { return Bytes{empty() ? 0U : 4U + 8U * count_}; }

  constexpr void clear() { count_ = 0; }
  // A fifth block is left out.
  constexpr void push_back(SackBlock block) {
    if (count_ < blocks_.size()) blocks_[count_++] = block;
  }

 private:
  std::uint8_t count_ = 0;
  std::array<SackBlock, 4> blocks_{};
};

struct TcpHeader {
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  Seq seq;
  Seq ack;
  TcpFlags flags = TcpFlags::none;
  std::uint16_t window = 0;  // not scaled

  std::optional<std::uint16_t> mss;
  std::optional<std::uint8_t> window_scale;
  bool sack_permitted = false;
  std::optional<Timestamps> timestamps;
  SackBlocks sack;  // to be written, at most SackBlocks::most(), and not beside the options of a SYN

  // True if any of `wanted` is set.
  [[nodiscard]] constexpr bool has(TcpFlags wanted) const { return (flags & wanted) != TcpFlags::none; }
};

}  // namespace headway::wire
