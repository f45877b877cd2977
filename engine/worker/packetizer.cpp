#include "engine/worker/packetizer.hpp"

#include <algorithm>
#include <cstring>

namespace headway::worker {
namespace {

using wire::TcpFlags;

// Below this, a copy is cheaper than another buffer and descriptor.
constexpr std::size_t least_attachment = 256;

// A run lies in two chunks or five full TLS records at most, unless it holds several responses.
constexpr std::size_t enough_attachments = 5;

void release_pin(void* /*data*/, void* pin) {
  static_cast<Pin*>(pin)->release();
}

drivers::TxOffload offload_request(const wire::Offload& offload, wire::Family family, const wire::TcpHeader& header,
                                   Bytes mss) {
  const bool segmenting = offload.tcp == wire::Offload::Tcp::segmentation;
  return {.ipv6 = family == wire::Family::v6,
          .ipv4_checksum = offload.ipv4_checksum,
          .tcp_checksum = offload.tcp != wire::Offload::Tcp::none,
          .l2_length = wire::ethernet_header_size,
          .l3_length = static_cast<std::uint8_t>(wire::ip_header_size(family)),
          .l4_length = static_cast<std::uint8_t>(wire::tcp_header_size(header)),
          .segment_size = static_cast<std::uint16_t>(segmenting ? mss.count() : 0)};
}

}  // namespace

Packetizer::Packetizer(const Seat& seat, const drivers::Capabilities& device, bool owns_queue, PacketCounters& counters)
    : packets_(*seat.packets),
      carriers_(*seat.carriers),
      content_(*seat.content),
      ciphertext_(seat.ciphertext),
      counters_(counters),
      device_(device) {
  if (!owns_queue || !device.chained) return;
  const std::size_t buffers = device.tso ? std::min(device.max_segments, device.max_tso_segments) : device.max_segments;
  most_attachments_ = std::min(buffers - 1, enough_attachments);
}

drivers::Packet Packetizer::build_short(const tcp::Segment& segment, const wire::Envelope& envelope) {
  tcp::Payload payload = segment.payload;
  return make_packet(envelope, segment.header, payload, {.size = payload.size(), .copied = payload.size()},
                     payload.size());
}

[[gnu::flatten, gnu::noinline]] std::span<drivers::Packet> Packetizer::build(const tcp::Segment& segment,
                                                                             const wire::Envelope& envelope) {
  wire::TcpHeader header = segment.header;
  tcp::Payload payload = segment.payload;
  TcpFlags flags = header.flags;
  std::size_t count = 0;
  do {
    const Shape shape = shape_of(payload, segment.mss);
    const bool last = shape.size == payload.size();
    header.flags = last ? flags : without(flags, TcpFlags::psh | TcpFlags::fin);
    built_[count] = make_packet(envelope, header, payload, shape, segment.mss);
    if (!built_[count]) {
      drivers::free_all(std::span{built_}.first(count));
      return {};
    }
    header.seq += shape.size;
    flags = without(flags, TcpFlags::cwr);
    ++count;
  } while (!payload.empty());
  return std::span{built_}.first(count);
}

// Attaches as much as follows a short copied part, such as a response's head. Where that makes no whole segment, as
// with small responses, one segment is copied.
Packetizer::Shape Packetizer::shape_of(tcp::Payload payload, Bytes mss) const {
  const Bytes total = payload.size();
  if (total < mss || most_attachments_ == 0) return {.size = std::min(total, mss), .copied = std::min(total, mss)};

  const Bytes largest{device_.max_tso_size - static_cast<std::uint32_t>(wire::max_headers_size)};
  const Bytes limit = device_.tso ? std::min(total, largest) : mss;
  Shape shape;
  std::size_t attachments = 0;
  while (shape.size < limit && attachments < most_attachments_) {
    const ByteView bytes = payload.take(limit - shape.size).bytes;
    if (memory_of(bytes) != nullptr && (attachments > 0 || bytes.size() >= least_attachment)) {
      ++attachments;
    } else if (attachments == 0 && shape.size + size_of(bytes) <= mss) {
      shape.copied += size_of(bytes);
    } else {
      break;
    }
    shape.size += size_of(bytes);
  }
  if (shape.size < mss) return {.size = mss, .copied = mss};
  if (shape.size > mss && shape.size < total) shape.size -= shape.size % mss;
  return shape;
}

drivers::Packet Packetizer::make_packet(const wire::Envelope& envelope, const wire::TcpHeader& header,
                                        tcp::Payload& payload, Shape shape, Bytes mss) {
  drivers::Packet packet = packets_.allocate();
  if (!packet) return {};
  const wire::Family family = envelope.destination.family();
  const std::size_t headers = wire::headers_size(family, header);
  const MutableBytes frame = packet.append(headers + shape.copied.count());

  wire::Sum sum = copy(payload, frame.subspan(headers));
  if (shape.copied < shape.size) {
    const std::optional<wire::Sum> rest = attach(packet, payload, shape.size - shape.copied);
    if (!rest) return {};
    sum += rest->at(shape.copied.count());
  }

  const bool summing = !device_.tx_tcp_checksum;
  const bool segmenting = shape.size > mss;
  wire::Offload offload{.ipv4_checksum = family == wire::Family::v4 && (device_.tx_ipv4_checksum || segmenting)};
  if (!summing) offload.tcp = segmenting ? wire::Offload::Tcp::segmentation : wire::Offload::Tcp::checksum;
  wire::write_tcp_headers(frame, envelope, header, {.size = shape.size, .sum = sum}, offload);
  if (!summing || offload.ipv4_checksum) packet.request(offload_request(offload, family, header, mss));

  if (segmenting) counters_.traffic.add(Traffic::segmented);
  return packet;
}

wire::Sum Packetizer::copy(tcp::Payload& payload, MutableBytes to) const {
  wire::Sum sum;
  for (Bytes done; done < size_of(to);) {
    const ByteView bytes = payload.take(size_of(to) - done).bytes;
    if (device_.tx_tcp_checksum) {
      std::memcpy(&to[done.count()], bytes.data(), bytes.size());
    } else {
      sum += wire::copy_and_sum(&to[done.count()], bytes).at(done.count());
    }
    done += size_of(bytes);
  }
  return sum;
}

std::optional<wire::Sum> Packetizer::attach(drivers::Packet& packet, tcp::Payload& payload, Bytes size) {
  wire::Sum sum;
  for (Bytes done; done < size;) {
    const Slice slice = payload.take(size - done);
    if (!attach(packet, slice)) return std::nullopt;
    if (!device_.tx_tcp_checksum) sum += wire::sum(slice.bytes).at(done.count());
    done += size_of(slice.bytes);
  }
  counters_.traffic.add(Traffic::attached);
  return sum;
}

// The pin is held until the device has finished with the packet, which may be after the peer has acknowledged it.
bool Packetizer::attach(drivers::Packet& packet, const Slice& slice) {
  drivers::Packet carrier = carriers_.allocate();
  if (!carrier) return false;
  slice.pin->hold();
  packet.attach(std::move(carrier), {.bytes = slice.bytes,
                                     .iova = memory_of(slice.bytes)->iova_of(slice.bytes.data()),
                                     .release = release_pin,
                                     .opaque = slice.pin});
  return true;
}

}  // namespace headway::worker
