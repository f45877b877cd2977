// Ethernet frames through wire/ and net/. Each piece is a byte that says what else happens, and then a frame.
#include "engine/base/ascii.hpp"
#include "engine/net/passage.hpp"
#include "engine/wire/arp.hpp"
#include "engine/wire/icmp.hpp"
#include "engine/wire/vlan.hpp"
#include "engine/wire/write.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/net/station.hpp"

namespace headway::net {
namespace {

enum Step : std::uint8_t { keeps_checksums = 1, resolves_source = 2, suspects_source = 4, links_up = 8, waits = 16 };

void put_checksum(MutableBytes message, std::size_t at, Sum start) {
  if (message.size() < at + 2) return;
  message[at] = message[at + 1] = 0;
  const std::uint16_t checksum = (start + sum(message)).checksum();
  message[at] = static_cast<std::uint8_t>(checksum >> 8U);
  message[at + 1] = static_cast<std::uint8_t>(checksum);
}

// Without this, nearly every mutation would end at a checksum.
void mend_checksums(MutableBytes frame) {
  Packet packet;
  if (parse_frame(frame, {.ip = true}, packet).dropped() || packet.ether_type == EtherType::arp) return;
  const MutableBytes above = frame.subspan(static_cast<std::size_t>(packet.payload.data() - frame.data()));
  if (packet.family() == Family::v4) put_checksum({frame.data() + ethernet_header_size, above.data()}, 10, {});
  const Sum pseudo = pseudo_header_sum(packet, packet.protocol, size_of(packet.payload));
  put_checksum(above.first(packet.payload.size()), packet.protocol == Protocol::tcp ? 16 : 2,
               packet.protocol == Protocol::icmp ? Sum{} : pseudo);
}

// What was read can be written, and then reads the same.
void check_segment(const Packet& packet) {
  TcpHeader header;
  ByteView data;
  if (parse_tcp(packet, {}, header, data).dropped()) return;
  ASSERT_EQ(data.data() + data.size(), packet.payload.data() + packet.payload.size());
  if (tcp_header_size(header) > 60 || header.mss || header.window_scale || header.sack_permitted) header.sack.clear();

  Frame copy(headers_size(packet.family(), header));
  ASSERT_EQ(write_tcp_headers(copy, packet, header, {.size = size_of(data), .sum = sum(data)}), copy.size());
  copy.insert(copy.end(), data.begin(), data.end());
  Packet carrier;
  TcpHeader again;
  ASSERT_EQ(parse_frame(copy, {}, carrier), accepted);
  ASSERT_EQ(parse_tcp(carrier, {}, again, data), accepted);
  const auto fields = [](const TcpHeader& h) {
    return std::tie(h.source_port, h.destination_port, h.seq, h.ack, h.flags, h.window, h.mss, h.window_scale,
                    h.sack_permitted, h.timestamps);
  };
  EXPECT_TRUE(fields(header) == fields(again) && std::ranges::equal(header.sack, again.sack));
}

// It is sound, it is ours, and only neighbour discovery goes to many (RFC 1122 §3.2.2, RFC 4443 §2.2).
void check_our_frame(const Frame& frame, const Interface& interface) {
  Packet packet;
  ASSERT_EQ(parse_frame(frame, {}, packet), accepted);
  EXPECT_LE(frame.size(), ethernet_header_size + interface.mtu().count());
  EXPECT_EQ(packet.source_mac, our_mac);
  if (packet.ether_type == EtherType::arp) {
    Arp arp;
    ASSERT_EQ(parse_arp(packet.payload, arp), accepted);
    return;
  }
  EXPECT_EQ(std::ranges::count(interface.addresses(), packet.source, &Prefix::address), 1);
  ASSERT_EQ(packet.protocol, icmp_protocol(packet.family()));
  IcmpKind kind{};
  ASSERT_EQ(parse_icmp(packet, kind), accepted);
  if (kind == IcmpKind::solicitation || kind == IcmpKind::advertisement) return;
  EXPECT_FALSE(packet.destination_mac.is_group());
  EXPECT_NE(packet.destination, ip("198.18.0.255"));
  EXPECT_NE(packet.destination, ip("255.255.255.255"));  // the rest of 240/4 is unicast, as in Linux
  const auto& bytes = packet.destination.bytes;
  EXPECT_FALSE(packet.family() == Family::v4 ? bytes[12] >= 224 && bytes[12] < 240 : bytes[0] == 255) << "multicast";
}

void deliver(const Frame& frame, std::uint8_t step, Station& station) {
  Packet packet;
  if (parse_frame(frame, {}, packet).dropped()) return;
  std::uint16_t local_address = 0;
  const bool is_ip = packet.ether_type != EtherType::arp;
  const bool for_us = is_ip && !station.interface.classify(packet, local_address).dropped();
  packet.protocol == Protocol::tcp ? check_segment(packet) : static_cast<void>(station.receive(frame));
  if (for_us && (step & resolves_source) != 0) station.resolve(packet.source);
  if (for_us && (step & suspects_source) != 0) station.interface.suspect(packet.source, station.now);
}

// Any tag comes off, as on a port of that VLAN. Putting it back gives the same frame, but for the priority.
Frame untagged(Frame frame) {
  const std::optional<Vlan> vlan = read_vlan(frame);
  if (!vlan) return frame;
  Frame moved = frame;
  remove_tag(moved);
  Frame inner(moved.begin() + vlan_tag_size, moved.end());
  insert_tag(moved, *vlan);
  frame[ethernet_header_size] &= 0x0fU;
  EXPECT_EQ(moved, frame);
  return inner;
}

// The kernel is not asked what the edge has answered, and the frames that cross the tap can be any at all.
void check_tap(Frame frame, bool answered, const Addressing& addressing) {
  if (answered) {
    EXPECT_EQ(passage_of(frame, addressing), Passage::withheld);
  }
  fill_checksum(frame);
  hide_routed_sender(frame, addressing);
}

void run_frames(std::string_view text) {
  InterfaceSettings settings = usual_settings();
  settings.limits.neighbours = 16;  // quick to make, and an input can fill it
  settings.routed = {ip("203.0.113.10"), ip("2001:db8:ffff::10")};
  Station station{settings};
  for (fuzz::Input input{text}; !input.empty();) {
    fuzz::Input piece = input.piece();
    const std::uint8_t step = piece.byte();
    Frame frame = untagged({piece.rest().begin(), piece.rest().end()});
    if ((step & keeps_checksums) == 0) mend_checksums(frame);

    deliver(frame, step, station);
    const std::vector<std::string> answers = station.sent();
    EXPECT_LE(answers.size(), 3U);  // a reply, a solicitation and a probe
    const bool asked_nothing = (step & (resolves_source | suspects_source)) == 0;
    check_tap(frame, asked_nothing && !answers.empty(), station.interface.addressing());
    if ((step & links_up) != 0) station.interface.on_link_up(station.now);
    if ((step & waits) != 0) station.wait(500ms * (1U << (step >> 5U)));
    for (const auto& some : {answers, station.sent()}) {
      for (const std::string& hex : some) check_our_frame(from_hex(hex), station.interface);
    }
  }
}

fuzz::Seeds frames_seeds() {
  using namespace frames;
  const auto piece = [](int step, std::string_view hex) {
    return fuzz::bytes_of({step}).append(as_text(from_hex(hex)));
  };
  fuzz::Seeds seeds;
  for (const std::string_view hex : {ack4,
                                     long_data6,
                                     linux_syn4,
                                     record_route4,
                                     extensions6,
                                     options_unaligned,
                                     peer_asks4,
                                     moved_peer_announces4,
                                     duplicate_probe4,
                                     peer_asks6,
                                     peer_probes6,
                                     duplicate_probe6,
                                     rival_answers6,
                                     far_ping4,
                                     all_nodes_ping,
                                     segment_too_big4,
                                     segment_too_big6,
                                     quotes_options4,
                                     udp4,
                                     tagged,
                                     double_tagged}) {
    seeds.push_back(piece(0, hex));
  }
  seeds.push_back(piece(0, std::string{ping4}.insert(2 * vlan_tag_offset, "8100a005")));
  seeds.push_back(fuzz::joined({piece(links_up, ping4), piece(0xf0, peer_answers4), piece(0x76, ack4)}));
  seeds.push_back(fuzz::joined({piece(waits, ping6), piece(0xf0, peer_answers6), piece(0x76, ack6),
                                piece(0, moved_peer_announces6), piece(0, peer_confirms6)}));
  return seeds;
}

}  // namespace
}  // namespace headway::net

const headway::fuzz::Target headway::fuzz::frames_target{"frames", net::frames_seeds, net::run_frames};
