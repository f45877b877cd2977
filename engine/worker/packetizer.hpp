// Turns TCP's description of a run into packets, using what the device can do. One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>

#include "engine/tcp/segment.hpp"
#include "engine/wire/write.hpp"
#include "engine/worker/seat.hpp"

namespace headway::worker {

// A packet is one buffer with the headers and whatever is copied, then perhaps content that is attached in place.
class Packetizer {
 public:
  // An attachment's pin must be released on our own core, so content is attached only if `owns_queue`.
  Packetizer(const Seat& seat, const drivers::Capabilities& device, bool owns_queue, PacketCounters& counters);

  // All of the segment's packets, for the caller to move from; or none, if the pools are short.
  std::span<drivers::Packet> build(const tcp::Segment& segment, const wire::Envelope& envelope);

  // The same for an ACK or a small response, which is always one buffer.
  [[nodiscard]] static bool is_short(const tcp::Segment& segment) {
    return segment.payload.empty() || segment.payload.size() < segment.mss;
  }
  [[nodiscard]] drivers::Packet build_short(const tcp::Segment& segment, const wire::Envelope& envelope);

 private:
  // How much of the payload goes into the next packet, and how much of that by copying.
  struct Shape {
    Bytes size;
    Bytes copied;
  };

  [[nodiscard]] Shape shape_of(tcp::Payload payload, Bytes mss) const;
  drivers::Packet make_packet(const wire::Envelope& envelope, const wire::TcpHeader& header, tcp::Payload& payload,
                              Shape shape, Bytes mss);
  // Each takes the next of the payload, and sums it unless the device will. Attaching fails if its pool is dry.
  wire::Sum copy(tcp::Payload& payload, MutableBytes to) const;
  [[nodiscard]] std::optional<wire::Sum> attach(drivers::Packet& packet, tcp::Payload& payload, Bytes size);
  // Null if no device can read the bytes where they are.
  [[nodiscard]] const drivers::DmaMemory* memory_of(ByteView bytes) const {
    if (content_.contains(bytes.data())) return &content_;
    return ciphertext_ != nullptr && ciphertext_->contains(bytes.data()) ? ciphertext_ : nullptr;
  }
  [[nodiscard]] bool attach(drivers::Packet& packet, const Slice& slice);

  drivers::PacketPool& packets_;
  drivers::PacketPool& carriers_;
  const drivers::DmaMemory& content_;
  const drivers::DmaMemory* ciphertext_;
  PacketCounters& counters_;
  drivers::Capabilities device_;
  std::size_t most_attachments_ = 0;
  std::array<drivers::Packet, tcp::most_segments_in_run> built_;
};

}  // namespace headway::worker
