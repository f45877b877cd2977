#include "engine/wire/write.hpp"

#include <cassert>

#include "engine/wire/byte_order.hpp"
#include "engine/wire/tcp_options.hpp"

namespace headway::wire {
namespace {

// Writes a header word by word and sums it on the way. Reading it back instead would stall on the stores.
class WordWriter {
 public:
  explicit WordWriter(std::uint8_t* start) : next_(start) {}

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
[[gnu::always_inline]] inline void write_ipv4(std::uint8_t* start, const Envelope& envelope, Protocol protocol,
                                              std::size_t payload_size, Offload offload) {
  constexpr std::uint32_t version_and_length = 0x4500;
  constexpr std::uint16_t dont_fragment = 0x4000;
  assert(ipv4_header_size + payload_size <= 0xffff);

  WordWriter words{start};
  words.put(version_and_length | static_cast<std::uint32_t>(envelope.ecn),
            static_cast<std::uint16_t>(ipv4_header_size + payload_size));
  words.put(0, dont_fragment);
  words.put(std::uint32_t{envelope.hop_limit} << 8U | static_cast<std::uint32_t>(protocol), 0);
  words.put_ipv4(envelope.source);
  words.put_ipv4(envelope.destination);
  if (!offload.ipv4_checksum) store_be16(start + 10, words.sum().checksum());
}

// RFC 8200 §3.
[[gnu::always_inline]] inline void write_ipv6(std::uint8_t* start, const Envelope& envelope, Protocol protocol,
                                              std::size_t payload_size) {
  assert(payload_size <= 0xffff);
  store(start, swap32(6U << 28U | static_cast<std::uint32_t>(envelope.ecn) << 20U));
  store_be16(start + 4, static_cast<std::uint16_t>(payload_size));
  start[6] = static_cast<std::uint8_t>(protocol);
  start[7] = envelope.hop_limit;
  store(start + 8, envelope.source);
  store(start + 24, envelope.destination);
}

[[gnu::always_inline]] inline std::size_t write_ip(MutableBytes frame, const Envelope& envelope, Protocol protocol,
                                                   std::size_t payload_size, Offload offload) {
  const Family family = envelope.destination.family();
  assert(frame.size() >= headers_size(family) && envelope.source.family() == family);
  if (family == Family::v4) {
    write_ethernet_header(frame, envelope.source_mac, envelope.destination_mac, EtherType::ipv4);
    write_ipv4(&frame[ethernet_header_size], envelope, protocol, payload_size, offload);
  } else {
    write_ethernet_header(frame, envelope.source_mac, envelope.destination_mac, EtherType::ipv6);
    write_ipv6(&frame[ethernet_header_size], envelope, protocol, payload_size);
  }
  return headers_size(family);
}

void put_options(WordWriter& words, const TcpHeader& header) {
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

}  // namespace

std::size_t write_ethernet_header(MutableBytes frame, const MacAddress& source, const MacAddress& destination,
                                  EtherType type) {
  assert(frame.size() >= ethernet_header_size);
  store(frame.data(), destination);
  store(&frame[6], source);
  store_be16(&frame[12], static_cast<std::uint16_t>(type));
  return ethernet_header_size;
}

std::size_t write_ip_headers(MutableBytes frame, const Envelope& envelope, Protocol protocol, Bytes payload_size) {
  return write_ip(frame, envelope, protocol, payload_size.count(), Offload{});
}

// RFC 9293 §3.1.
std::size_t write_tcp_headers(MutableBytes frame, const Envelope& envelope, const TcpHeader& header, Payload payload,
                              Offload offload) {
  const auto header_size = static_cast<std::uint32_t>(tcp_header_size(header));
  const Bytes length = Bytes{header_size} + payload.size;
  const std::size_t offset = write_ip(frame, envelope, Protocol::tcp, length.count(), offload);
  assert(frame.size() >= offset + header_size);

  WordWriter words{&frame[offset]};
  words.put(header.source_port, header.destination_port);
  words.put(header.seq.value());
  words.put(header.ack.value());
  words.put(header_size / 4 << 12U | static_cast<std::uint32_t>(header.flags), header.window);
  words.put(0);  // the checksum and the urgent pointer
  put_options(words, header);

  const Sum pseudo_header =
      pseudo_header_sum(envelope, Protocol::tcp, offload.tcp == Offload::Tcp::segmentation ? Bytes{} : length);
  store_be16(&frame[offset + 16], offload.tcp == Offload::Tcp::none
                                      ? (pseudo_header + words.sum() + payload.sum).checksum()
                                      : pseudo_header.folded());
  return offset + header_size;
}

}  // namespace headway::wire
