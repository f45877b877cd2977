#include "tests/drivers/offload_model.hpp"

#include <rte_ip.h>
#include <rte_tcp.h>

#include <algorithm>
#include <cstring>

#include "tests/drivers/test_port.hpp"

namespace headway::drivers::testing {
namespace {

using Octets = std::vector<std::uint8_t>;

template <typename Header, typename Change>
void edit(Octets& frame, std::size_t offset, Change change) {
  Header header{};
  std::memcpy(&header, &frame[offset], sizeof header);
  change(header);
  std::memcpy(&frame[offset], &header, sizeof header);
}

rte_be16_t be16(std::size_t value) {
  return rte_cpu_to_be_16(static_cast<std::uint16_t>(value));
}

// `extra` joins the sum that the TCP checksum field already holds.
void finish_checksums(Octets& frame, const rte_mbuf& request, rte_be16_t extra) {
  if ((request.ol_flags & RTE_MBUF_F_TX_IP_CKSUM) != 0) {
    edit<rte_ipv4_hdr>(frame, request.l2_len, [](rte_ipv4_hdr& ip) { ip.hdr_checksum = rte_ipv4_cksum(&ip); });
  }
  if ((request.ol_flags & RTE_MBUF_F_TX_L4_MASK) != RTE_MBUF_F_TX_TCP_CKSUM) return;
  const std::size_t tcp = request.l2_len + request.l3_len;
  const std::uint32_t sum = rte_raw_cksum(&frame[tcp], frame.size() - tcp) + extra;
  edit<rte_tcp_hdr>(frame, tcp,
                    [&](rte_tcp_hdr& header) { header.cksum = static_cast<rte_be16_t>(~(sum + (sum >> 16U))); });
}

Octets cut_segment(const Octets& whole, const rte_mbuf& request, std::size_t offset) {
  const std::size_t tcp = request.l2_len + request.l3_len;
  const std::size_t headers = tcp + request.l4_len;
  const std::size_t size = std::min<std::size_t>(request.tso_segsz, whole.size() - headers - offset);
  Octets frame(headers + size);
  std::copy_n(whole.data(), headers, frame.data());
  std::copy_n(&whole[headers + offset], size, &frame[headers]);

  if ((request.ol_flags & RTE_MBUF_F_TX_IPV6) != 0) {
    edit<rte_ipv6_hdr>(frame, request.l2_len, [&](rte_ipv6_hdr& ip) { ip.payload_len = be16(frame.size() - tcp); });
  } else {
    edit<rte_ipv4_hdr>(frame, request.l2_len,
                       [&](rte_ipv4_hdr& ip) { ip.total_length = be16(frame.size() - request.l2_len); });
  }
  edit<rte_tcp_hdr>(frame, tcp, [&](rte_tcp_hdr& header) {
    header.sent_seq = rte_cpu_to_be_32(rte_be_to_cpu_32(header.sent_seq) + static_cast<std::uint32_t>(offset));
    if (headers + offset + size < whole.size()) header.tcp_flags &= 0xff ^ (RTE_TCP_PSH_FLAG | RTE_TCP_FIN_FLAG);
    if (offset != 0) header.tcp_flags &= 0xff ^ RTE_TCP_CWR_FLAG;
  });
  finish_checksums(frame, request, be16(frame.size() - tcp));
  return frame;
}

}  // namespace

std::vector<Octets> as_a_nic_would_send(const Packet& packet) {
  const rte_mbuf& request = **reinterpret_cast<const rte_mbuf* const*>(&packet);
  Octets whole = bytes_of(packet);
  if ((request.ol_flags & RTE_MBUF_F_TX_TCP_SEG) == 0) {
    finish_checksums(whole, request, 0);
    return {whole};
  }
  std::vector<Octets> frames;
  const std::size_t payload = whole.size() - request.l2_len - request.l3_len - request.l4_len;
  for (std::size_t offset = 0; offset < payload; offset += request.tso_segsz) {
    frames.push_back(cut_segment(whole, request, offset));
  }
  return frames;
}

}  // namespace headway::drivers::testing
