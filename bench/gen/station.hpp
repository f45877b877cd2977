// The generator on its Ethernet: a range of IPv4 addresses, ARP, and TCP frames to one target. One thread owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "bench/gen/settings.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::gen {

// Where frames go.
class FrameSink {
 public:
  virtual ~FrameSink() = default;

  // A new frame for the caller to fill. Empty if there is no room, which is a loss like any other.
  virtual MutableBytes add(std::size_t size) = 0;
  // False while so many frames wait that no new work should begin.
  [[nodiscard]] virtual bool ready() const = 0;
};

// Our end of a connection: the address's place in the range, times 65,536, plus the port.
enum class Flow : std::uint32_t {};

struct Segment {
  Flow flow{};
  wire::Seq seq;
  wire::Seq ack;
  wire::TcpFlags flags = wire::TcpFlags::none;
  std::span<const std::uint32_t> options;  // in the wire's byte order
  ByteView data;
  wire::Sum data_sum;
};

class Station {
 public:
  // We offer the largest window field, scaled by this where the server agrees.
  static constexpr std::uint8_t window_scale = 2;

  Station(const Addressing& addressing, const wire::MacAddress& mac, FrameSink& sink);

  // True once the next hop's MAC address is known, as send() needs.
  [[nodiscard]] bool resolved() const { return resolved_; }
  void ask_for_next_hop();
  void receive_arp(ByteView body);

  [[nodiscard]] bool is_from_target(const wire::Packet& packet) const {
    return wire::load_be32(&packet.source.bytes[12]) == addressing_.target.address &&
           addressing_.sources.contains(destination_of(packet));
  }

  // Nothing unless the segment is from the target to one of our addresses.
  [[nodiscard]] std::optional<Flow> flow_of(const wire::Packet& packet, const wire::TcpHeader& header) const {
    if (!is_from_target(packet) || header.source_port != addressing_.target.port) return std::nullopt;
    return Flow{(destination_of(packet) - addressing_.sources.first) << 16U | header.destination_port};
  }

  [[nodiscard]] std::uint16_t mss() const { return static_cast<std::uint16_t>(addressing_.mtu - 40); }
  // From Ethernet to TCP, with every field that varies left zero.
  [[nodiscard]] ByteView headers() const { return headers_; }
  void send(const Segment& segment);

 private:
  static Ipv4 destination_of(const wire::Packet& packet) { return wire::load_be32(&packet.destination.bytes[12]); }

  void send_arp(std::uint16_t operation, Ipv4 from, const wire::MacAddress& to_mac, Ipv4 to);

  Addressing addressing_;
  wire::MacAddress mac_;
  FrameSink* sink_;
  bool resolved_ = false;

  // The headers with every varying field zero, and the sums of what is there.
  std::array<std::uint8_t, 54> headers_{};
  wire::Sum ip_sum_;
  wire::Sum tcp_sum_;
};

}  // namespace headway::gen
