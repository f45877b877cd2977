// What travels in a simulation, and how its sequence numbers map to places in a stream. Plain values.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/wire/write.hpp"

namespace headway::sim {

// A place in the server's stream. The first byte of data is 0, so the SYN is -1. It does not wrap.
using Offset = std::int64_t;

inline double seconds(Duration time) {
  return std::chrono::duration<double>{time}.count();
}

// [start, end).
struct Range {
  Offset start = 0;
  Offset end = 0;

  [[nodiscard]] Offset size() const { return end - start; }
  [[nodiscard]] bool empty() const { return end <= start; }
  [[nodiscard]] bool overlaps(Range other) const { return start < other.end && other.start < end; }
};

class Numbering {
 public:
  Numbering() = default;
  explicit Numbering(wire::Seq syn) : origin_(syn + Bytes{1}) {}

  [[nodiscard]] wire::Seq seq(Offset offset) const { return origin_ + Bytes{static_cast<std::uint32_t>(offset)}; }
  // Of the offsets that `number` may stand for, the one closest to `near`.
  [[nodiscard]] Offset offset(wire::Seq number, Offset near) const {
    return near + static_cast<std::int32_t>((number - seq(near)).count());
  }

 private:
  wire::Seq origin_;
};

// The payload is not carried: the server checks each byte against its place as it leaves the stack.
struct Packet {
  std::size_t fetch = 0;  // whose connection it belongs to
  wire::TcpHeader header;
  Bytes size;
  wire::Ecn ecn = wire::Ecn::not_ect;
  Offset offset = 0;  // of the sequence number, in a packet from the server

  [[nodiscard]] Range data() const { return {offset, offset + size.count()}; }
  [[nodiscard]] Bytes ip_size(wire::Family family) const {
    return size + Bytes{static_cast<std::uint32_t>(wire::ip_header_size(family) + wire::tcp_header_size(header))};
  }
};

}  // namespace headway::sim
