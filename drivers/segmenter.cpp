#include "drivers/segmenter.hpp"

#include <rte_ip.h>
#include <rte_tcp.h>

#include <algorithm>
#include <cstring>

namespace headway::drivers {
namespace {

void copy_out(const rte_mbuf* from, std::uint32_t offset, std::span<std::uint8_t> to) {
  const void* bytes = rte_pktmbuf_read(from, offset, static_cast<std::uint32_t>(to.size()), to.data());
  if (bytes != to.data()) std::memcpy(to.data(), bytes, to.size());
}

template <typename Header, typename Change>
void edit(std::span<std::uint8_t> bytes, Change change) {
  Header header{};
  std::memcpy(&header, bytes.data(), sizeof header);
  change(header);
  std::memcpy(bytes.data(), &header, sizeof header);
}

}  // namespace

Segmenter::Segmenter(const rte_mbuf& whole)
    : whole_(&whole),
      segmenting_((whole.ol_flags & RTE_MBUF_F_TX_TCP_SEG) != 0),
      headers_(segmenting_ ? static_cast<std::uint32_t>(whole.l2_len + whole.l3_len + whole.l4_len) : 0) {}

Packet Segmenter::next() {
  const std::uint32_t left = whole_->pkt_len - headers_ - offset_;
  if (left == 0 && index_ != 0) return {};
  const std::uint32_t length = segmenting_ ? std::min<std::uint32_t>(left, whole_->tso_segsz) : left;

  rte_mbuf* mbuf = rte_pktmbuf_alloc(whole_->pool);
  Packet frame{mbuf};
  if (!frame || frame.room() < headers_ + length) return {};
  mbuf->ol_flags = whole_->ol_flags & RTE_MBUF_F_TX_OFFLOAD_MASK & ~RTE_MBUF_F_TX_TCP_SEG;
  mbuf->tx_offload = whole_->tx_offload;
  copy_out(whole_, 0, frame.append(headers_));
  copy_out(whole_, headers_ + offset_, frame.append(length));
  if (segmenting_) adjust_headers(frame.bytes(), length == left);
  offset_ += length;
  ++index_;
  return frame;
}

void Segmenter::adjust_headers(std::span<std::uint8_t> frame, bool last) const {
  const auto ip = frame.subspan(whole_->l2_len);
  if ((whole_->ol_flags & RTE_MBUF_F_TX_IPV6) != 0) {
    edit<rte_ipv6_hdr>(ip, [&](rte_ipv6_hdr& header) {
      header.payload_len = htons(static_cast<std::uint16_t>(ip.size() - sizeof header));
    });
  } else {
    edit<rte_ipv4_hdr>(ip, [&](rte_ipv4_hdr& header) {
      header.total_length = htons(static_cast<std::uint16_t>(ip.size()));
      header.packet_id = htons(static_cast<std::uint16_t>(ntohs(header.packet_id) + index_));
    });
  }
  edit<rte_tcp_hdr>(ip.subspan(whole_->l3_len), [&](rte_tcp_hdr& header) {
    header.sent_seq = htonl(ntohl(header.sent_seq) + offset_);
    unsigned flags = header.tcp_flags;
    if (!last) flags &= ~unsigned{RTE_TCP_FIN_FLAG | RTE_TCP_PSH_FLAG};
    if (index_ != 0) flags &= ~unsigned{RTE_TCP_CWR_FLAG};
    header.tcp_flags = static_cast<std::uint8_t>(flags);
  });
}

}  // namespace headway::drivers
