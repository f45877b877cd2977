#include "bench/sim/capture.hpp"

#include <array>
#include <utility>

#include "bench/sim/server.hpp"

namespace headway::sim {
namespace {

// In our own byte order, which a reader tells from the magic number.
template <typename Block>
void put(std::ostream& file, const Block& block, std::size_t size = sizeof(Block)) {
  file.write(reinterpret_cast<const char*>(&block), static_cast<std::streamsize>(size));
}

struct FileHeader {
  std::uint32_t magic = 0xa1b23c4d;  // times are in nanoseconds
  std::array<std::uint16_t, 2> version{2, 4};
  std::array<std::uint32_t, 2> reserved{};
  std::uint32_t longest_frame = 0x40000;
  std::uint32_t link_type = 1;  // Ethernet
};

}  // namespace

Capture::Capture(const Scenario& scenario, std::ostream& file) : scenario_(&scenario), file_(&file) {
  put(file, FileHeader{});
}

wire::Envelope Capture::to_client(const Packet& packet) const {
  const wire::IpAddress& client = scenario_->fetches[packet.fetch].address;
  return {.source = *wire::IpAddress::parse(client.family() == wire::Family::v4 ? "192.0.2.1" : "2001:db8:ed6e::1"),
          .destination = client,
          .source_mac = {{2, 0, 0, 0, 0, 1}},
          .destination_mac = {{2, 0, 0, 0, 0, 2}},
          .ecn = packet.ecn};
}

void Capture::on_sent(const Packet& packet, const path::Fate& /*fate*/, const tcp::Sender* /*sender*/, Instant now) {
  write(to_client(packet), packet.header, content(packet.offset, packet.size), now);
}

void Capture::on_arrival(const Packet& packet, Instant now) {
  wire::Envelope envelope = to_client(packet);
  std::swap(envelope.source, envelope.destination);
  std::swap(envelope.source_mac, envelope.destination_mac);
  write(envelope, packet.header, content(0, packet.size), now);
}

void Capture::write(const wire::Envelope& envelope, const wire::TcpHeader& header, ByteView payload, Instant now) {
  std::array<std::uint8_t, wire::max_headers_size> headers{};
  const std::size_t size = wire::write_tcp_headers(headers, envelope, header, {size_of(payload), wire::sum(payload)});
  const auto length = static_cast<std::uint32_t>(size + payload.size());
  const Duration::rep time = now.time_since_epoch().count();
  put(*file_, std::array{static_cast<std::uint32_t>(time / std::nano::den),
                         static_cast<std::uint32_t>(time % std::nano::den), length, length});
  put(*file_, headers, size);
  put(*file_, *payload.data(), payload.size());
}

}  // namespace headway::sim
