// A TCP header and its options, decoded. Plain values.
#pragma once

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

struct TcpHeader {
  std::uint16_t source_port = 0;
  std::uint16_t destination_port = 0;
  Seq seq;
  Seq ack;
  TcpFlags flags = TcpFlags::none;
  std::uint16_t window = 0;  // not scaled

  std::optional<std::uint16_t> mss;
  std::optional<std::uint8_t> window_scale;
  std::optional<Timestamps> timestamps;

  // True if any of `wanted` is set.
  [[nodiscard]] constexpr bool has(TcpFlags wanted) const { return (flags & wanted) != TcpFlags::none; }
};

}  // namespace headway::wire
