// Writes the headers of frames to be sent. Pure functions, inline so that what a caller knows of its segment is
// folded in. Padding a short frame is left to the device.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>

#include "engine/base/units.hpp"
#include "engine/wire/byte_order.hpp"
#include "engine/wire/checksum.hpp"
#include "engine/wire/packet.hpp"
#include "engine/wire/tcp_header.hpp"
#include "engine/wire/tcp_options.hpp"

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

// Each write_ function writes at the start of `frame`, which has room, and returns the number of bytes written.

inline std::size_t write_ethernet_header(MutableBytes frame, const MacAddress& source, const MacAddress& destination,
                                         EtherType type) {
  assert(frame.size() >= ethernet_header_size);
  store(frame.data(), destination);
  store(&frame[6], source);
  store_be16(&frame[12], static_cast<std::uint16_t>(type));
  return ethernet_header_size;
}

namespace writing {

// Writes a header word by word and sums it on the way. Reading it back instead would stall on the stores.
class WordWriter {
 public:
  explicit WordWriter(std::uint8_t* start) : next_(start) {}
  // Its sum goes on from another's.
  WordWriter(std::uint8_t* start, const WordWriter& other) : next_(start), total_(other.total_) {}

  void put(std::uint32_t value) { put_raw(swap32(value)); }
  void put(std::uint32_t upper, std::uint16_t lower) { put(upper << 16U | lower); }
  void put_ipv4(const IpAddress& address) { put_raw(load<std::uint32_t>(&address.bytes[12])); }

  [[nodiscard]] Sum sum() const { return Sum{total_}; }

 private:
  void put_raw(std::uint32_t word) {
    store(next_, word);
    next_ += sizeof word;
    total_ += word;
  }

  std::uint8_t* next_;
  std::uint64_t total_ = 0;
};

// A packet that may not be fragmented needs no identification (RFC 6864 §4.1).
inline Sum put_ipv4(std::uint8_t* start, const Envelope& envelope, Protocol protocol, std::size_t payload_size,
                    Offload offload) {
  constexpr std::uint32_t version_and_length = 0x4500;
  constexpr std::uint16_t dont_fragment = 0x4000;
  assert(ipv4_header_size + payload_size <= 0xffff);

  WordWriter addresses{start + 12};
  addresses.put_ipv4(envelope.source);
  addresses.put_ipv4(envelope.destination);
  WordWriter words{start, addresses};
  words.put(version_and_length | static_cast<std::uint32_t>(envelope.ecn),
            static_cast<std::uint16_t>(ipv4_header_size + payload_size));
  words.put(0, dont_fragment);
  words.put(std::uint32_t{envelope.hop_limit} << 8U | static_cast<std::uint32_t>(protocol), 0);
  if (!offload.ipv4_checksum) store_be16(start + 10, words.sum().checksum());
  return addresses.sum();
}

// RFC 8200 §3.
inline Sum put_ipv6(std::uint8_t* start, const Envelope& envelope, Protocol protocol, std::size_t payload_size) {
  assert(payload_size <= 0xffff);
  store(start, swap32(6U << 28U | static_cast<std::uint32_t>(envelope.ecn) << 20U));
  store_be16(start + 4, static_cast<std::uint16_t>(payload_size));
  start[6] = static_cast<std::uint8_t>(protocol);
  start[7] = envelope.hop_limit;
  store(start + 8, envelope.source);
  store(start + 24, envelope.destination);
  return sum_of(envelope.source) + sum_of(envelope.destination);
}

struct IpHeaders {
  std::size_t size;
  Sum addresses;  // for the pseudo-header
};

inline IpHeaders put_ip(MutableBytes frame, const Envelope& envelope, Protocol protocol, std::size_t payload_size,
                        Offload offload) {
  const Family family = envelope.destination.family();
  assert(frame.size() >= headers_size(family) && envelope.source.family() == family);
  std::uint8_t* ip = &frame[ethernet_header_size];
  if (family == Family::v4) {
    write_ethernet_header(frame, envelope.source_mac, envelope.destination_mac, EtherType::ipv4);
    return {.size = headers_size(Family::v4), .addresses = put_ipv4(ip, envelope, protocol, payload_size, offload)};
  }
  write_ethernet_header(frame, envelope.source_mac, envelope.destination_mac, EtherType::ipv6);
  return {.size = headers_size(Family::v6), .addresses = put_ipv6(ip, envelope, protocol, payload_size)};
}

inline void put_options(WordWriter& words, const TcpHeader& header) {
  using namespace tcp_option;
  if (header.mss) words.put(word(mss, mss_length, 0, 0) | *header.mss);
  if (header.timestamps) {
    words.put(aligned_timestamps);
    words.put(header.timestamps->value);
    words.put(header.timestamps->echo);
  }
  if (header.window_scale) words.put(word(no_operation, window_scale, window_scale_length, *header.window_scale));
  if (header.sack_permitted) words.put(word(no_operation, no_operation, sack_permitted, sack_permitted_length));
  if (header.sack.empty()) return;
  words.put(word(no_operation, no_operation, sack, header.sack.option_size().count() - 2));
  for (const SackBlock& block : header.sack) {
    words.put(block.left.value());
    words.put(block.right.value());
  }
}

}  // namespace writing

// Ethernet and IP, complete.
inline std::size_t write_ip_headers(MutableBytes frame, const Envelope& envelope, Protocol protocol,
                                    Bytes payload_size) {
  return writing::put_ip(frame, envelope, protocol, payload_size.count(), Offload{}).size;
}

// Ethernet, IP and TCP (RFC 9293 §3.1).
inline std::size_t write_tcp_headers(MutableBytes frame, const Envelope& envelope, const TcpHeader& header,
                                     Payload payload, Offload offload = {}) {
  const auto header_size = static_cast<std::uint32_t>(tcp_header_size(header));
  const Bytes length = Bytes{header_size} + payload.size;
  const writing::IpHeaders ip = writing::put_ip(frame, envelope, Protocol::tcp, length.count(), offload);
  assert(frame.size() >= ip.size + header_size);

  writing::WordWriter words{&frame[ip.size]};
  words.put(header.source_port, header.destination_port);
  words.put(header.seq.value());
  words.put(header.ack.value());
  words.put(header_size / 4 << 12U | static_cast<std::uint32_t>(header.flags), header.window);
  words.put(0);  // the checksum and the urgent pointer
  writing::put_options(words, header);

  const Sum pseudo_header = pseudo_header_sum(ip.addresses, static_cast<std::uint8_t>(Protocol::tcp),
                                              offload.tcp == Offload::Tcp::segmentation ? Bytes{} : length);
  store_be16(&frame[ip.size + 16], offload.tcp == Offload::Tcp::none
                                       ? (pseudo_header + words.sum() + payload.sum).checksum()
                                       : pseudo_header.folded());
  return ip.size + header_size;
}

}  // namespace headway::wire
