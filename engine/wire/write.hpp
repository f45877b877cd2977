// Writes the headers of frames to be sent. Pure functions. Padding a short frame is left to the device.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::wire {

// The work that is left to the device.
struct Offload {
  enum class Tcp : std::uint8_t {
    none,
    checksum,      // the checksum field gets the pseudo-header's sum
    segmentation,  // the same without the length, which the device adds for each segment
  };

  bool ipv4_checksum = false;  // the field is left zero
  Tcp tcp = Tcp::none;
};

// What will follow the headers. It need not be in the same buffer, nor written yet.
struct Payload {
  Bytes size;  // at most what keeps the IP packet within 65535 bytes
  Sum sum;     // needed only for Offload::Tcp::none
};

// With the options and their padding.
constexpr std::size_t tcp_header_size(const TcpHeader& header) {
  return min_tcp_header_size + (header.mss ? 4 : 0) + (header.window_scale ? 4 : 0) + (header.sack_permitted ? 4 : 0) +
         (header.timestamps ? timestamps_size.count() : 0) + header.sack.option_size().count();
}

// Ethernet and IP.
constexpr std::size_t headers_size(Family family) {
  return ethernet_header_size + ip_header_size(family);
}

// Ethernet, IP and TCP.
constexpr std::size_t headers_size(Family family, const TcpHeader& header) {
  return headers_size(family) + tcp_header_size(header);
}

// Room for any headers at all: TCP's cannot exceed 60 bytes.
inline constexpr std::size_t max_headers_size = headers_size(Family::v6) + 60;

// Each function writes at the start of `frame`, which has room, and returns the number of bytes written.

std::size_t write_ethernet_header(MutableBytes frame, const MacAddress& source, const MacAddress& destination,
                                  EtherType type);

// Ethernet and IP, complete.
std::size_t write_ip_headers(MutableBytes frame, const Envelope& envelope, Protocol protocol, Bytes payload_size);

// Ethernet, IP and TCP.
std::size_t write_tcp_headers(MutableBytes frame, const Envelope& envelope, const TcpHeader& header, Payload payload,
                              Offload offload = {});

}  // namespace headway::wire
