// A packet buffer, or a chain of them, that returns to its pool when it goes out of scope. One thread owns it at a
// time.
#pragma once

#include <rte_mbuf.h>

#include <algorithm>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <optional>
#include <span>
#include <utility>

namespace headway::drivers {

// The address by which a device reads memory.
enum class Iova : std::uint64_t {};

// What the device says of a received checksum. Software must check one that is `unverified`.
enum class Checksum : std::uint8_t { unverified, good, bad };

// Asks the device to finish a TCP packet, as far as the port's Capabilities allow. The caller prepares these fields:
//
//   request         IPv4 header checksum    TCP checksum
//   ipv4_checksum   0
//   tcp_checksum                            the pseudo-header's sum, folded and not inverted
//   segment_size    0                       the same, but summed with a TCP length of 0
//
// Segmentation implies both checksums. The IP length field covers the whole packet, and all headers lie in its first
// buffer.
struct TxOffload {
  bool ipv6 = false;
  bool ipv4_checksum = false;
  bool tcp_checksum = false;
  std::uint8_t l2_length = 0;
  std::uint8_t l3_length = 0;
  std::uint8_t l4_length = 0;      // with options
  std::uint16_t segment_size = 0;  // payload bytes in each segment, or 0 for no segmentation
};

// Memory outside the pools, which stays as it is until `release(data, opaque)` is called. That happens exactly once,
// on the thread that frees the packet: normally inside a later call on the TxQueue that took it.
struct Attachment {
  std::span<const std::uint8_t> bytes;  // at most 65,535
  Iova iova{};
  void (*release)(void* data, void* opaque) = nullptr;
  void* opaque = nullptr;
};

// The bytes of each buffer of a chain in turn.
class SegmentIterator {
 public:
  explicit SegmentIterator(const rte_mbuf* mbuf) : mbuf_(mbuf) {}

  [[nodiscard]] SegmentIterator begin() const { return *this; }
  [[nodiscard]] static std::default_sentinel_t end() { return {}; }

  std::span<const std::uint8_t> operator*() const { return {rte_pktmbuf_mtod(mbuf_, std::uint8_t*), mbuf_->data_len}; }
  void operator++() { mbuf_ = mbuf_->next; }
  bool operator==(std::default_sentinel_t /*end*/) const { return mbuf_ == nullptr; }

 private:
  const rte_mbuf* mbuf_;
};

class Packet {
 public:
  Packet() = default;
  explicit Packet(rte_mbuf* mbuf) : mbuf_(mbuf) {}
  Packet(Packet&& other) noexcept : mbuf_(other.release()) {}
  Packet& operator=(Packet&& other) noexcept {
    discard(std::exchange(mbuf_, other.release()));
    return *this;
  }
  Packet(const Packet&) = delete;
  Packet& operator=(const Packet&) = delete;
  ~Packet() { discard(mbuf_); }

  explicit operator bool() const { return mbuf_ != nullptr; }
  void reset() { discard(release()); }
  [[nodiscard]] rte_mbuf* release() { return std::exchange(mbuf_, nullptr); }

  // The first buffer's bytes, which are the whole packet unless it is chained().
  [[nodiscard]] std::span<std::uint8_t> bytes() const { return {data(), mbuf_->data_len}; }
  [[nodiscard]] std::uint32_t size() const { return mbuf_->pkt_len; }
  [[nodiscard]] bool chained() const { return mbuf_->nb_segs > 1; }
  [[nodiscard]] std::uint16_t segment_count() const { return mbuf_->nb_segs; }
  [[nodiscard]] SegmentIterator segments() const { return SegmentIterator{mbuf_}; }
  void prefetch() const { __builtin_prefetch(data()); }

  // Copies as much of the whole packet as fits, and returns that part of `out`.
  [[nodiscard]] std::span<std::uint8_t> copy_to(std::span<std::uint8_t> out) const {
    std::size_t copied = 0;
    for (const auto segment : segments()) {
      const std::size_t length = std::min(segment.size(), out.size() - copied);
      std::copy_n(segment.data(), length, out.data() + copied);
      copied += length;
    }
    return out.first(copied);
  }

  // How much append() can add.
  [[nodiscard]] std::size_t room() const { return rte_pktmbuf_tailroom(mbuf_); }

  // Lengthens a packet that is not chained, and returns the new bytes for the caller to fill.
  std::span<std::uint8_t> append(std::size_t length) {
    assert(!chained() && length <= room());
    std::uint8_t* tail = data() + mbuf_->data_len;
    mbuf_->data_len = static_cast<std::uint16_t>(mbuf_->data_len + length);
    mbuf_->pkt_len = mbuf_->data_len;
    return {tail, length};
  }

  // Adds bytes in front, for the caller to fill. The offsets of a request() allow for them.
  void extend_link_header(std::uint16_t length) {
    [[maybe_unused]] const char* start = rte_pktmbuf_prepend(mbuf_, length);
    assert(start != nullptr);
    mbuf_->tx_offload += rte_mbuf_tx_offload(length, 0, 0, 0, 0, 0, 0);
  }
  // They lie in the first buffer.
  void remove_prefix(std::uint16_t length) { rte_pktmbuf_adj(mbuf_, length); }

  // Puts the buffers of `tail` after this packet's own.
  void chain(Packet tail) {
    rte_mbuf* next = tail.release();
    rte_pktmbuf_lastseg(mbuf_)->next = next;
    mbuf_->nb_segs = static_cast<std::uint16_t>(mbuf_->nb_segs + next->nb_segs);
    mbuf_->pkt_len += next->pkt_len;
  }

  // Adds outside memory as a further segment, without copying. `carrier` is a fresh packet from any pool. DPDK's count
  // of references lives in the carrier and is always 1: its 16 bits cannot overflow, and no other core writes its line.
  void attach(Packet carrier, const Attachment& attachment) {
    assert(attachment.bytes.size() <= UINT16_MAX && attachment.release != nullptr);
    rte_mbuf* mbuf = carrier.mbuf_;
    auto* shared = reinterpret_cast<rte_mbuf_ext_shared_info*>(mbuf + 1);  // its private area
    shared->free_cb = attachment.release;
    shared->fcb_opaque = attachment.opaque;
    rte_mbuf_ext_refcnt_set(shared, 1);
    const auto length = static_cast<std::uint16_t>(attachment.bytes.size());
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): a transmit queue only reads what follows the headers
    auto* memory = const_cast<std::uint8_t*>(attachment.bytes.data());
    rte_pktmbuf_attach_extbuf(mbuf, memory, static_cast<rte_iova_t>(attachment.iova), length, shared);
    mbuf->data_len = length;
    mbuf->pkt_len = length;
    chain(std::move(carrier));
  }

  [[nodiscard]] Checksum ip_checksum() const {
    return verdict(RTE_MBUF_F_RX_IP_CKSUM_GOOD, RTE_MBUF_F_RX_IP_CKSUM_BAD);
  }
  [[nodiscard]] Checksum l4_checksum() const {
    return verdict(RTE_MBUF_F_RX_L4_CKSUM_GOOD, RTE_MBUF_F_RX_L4_CKSUM_BAD);
  }

  // Good, but the field does not say so.
  [[nodiscard]] bool l4_checksum_unfilled() const {
    return (mbuf_->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_NONE;
  }

  // The control information of the 802.1Q tag that the device has taken out of the frame, or is to put in.
  [[nodiscard]] std::optional<std::uint16_t> stripped_vlan() const {
    return (mbuf_->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) != 0 ? std::optional{mbuf_->vlan_tci} : std::nullopt;
  }
  void request_vlan(std::uint16_t control) {
    mbuf_->ol_flags |= RTE_MBUF_F_TX_VLAN;
    mbuf_->vlan_tci = control;
  }

  void request(const TxOffload& offload) {
    const bool segment = offload.segment_size != 0;
    std::uint64_t flags = offload.ipv6 ? RTE_MBUF_F_TX_IPV6 : RTE_MBUF_F_TX_IPV4;
    if (!offload.ipv6 && (offload.ipv4_checksum || segment)) flags |= RTE_MBUF_F_TX_IP_CKSUM;
    if (offload.tcp_checksum || segment) flags |= RTE_MBUF_F_TX_TCP_CKSUM;
    if (segment) flags |= RTE_MBUF_F_TX_TCP_SEG;
    mbuf_->ol_flags |= flags;
    mbuf_->tx_offload =
        rte_mbuf_tx_offload(offload.l2_length, offload.l3_length, offload.l4_length, offload.segment_size, 0, 0, 0);
  }

  // A note that travels with the packet from one worker to another. It takes the place of the device's RSS hash.
  void set_tag(std::uint64_t tag) { std::memcpy(&mbuf_->hash, &tag, sizeof tag); }
  [[nodiscard]] std::uint64_t tag() const {
    std::uint64_t tag = 0;
    std::memcpy(&tag, &mbuf_->hash, sizeof tag);
    return tag;
  }

 private:
  static_assert(sizeof(rte_mbuf::hash) == sizeof(std::uint64_t));

  // DPDK's function accepts null, but is too long to be inlined, and most packets have been moved from by now.
  static void discard(rte_mbuf* mbuf) {
    if (mbuf != nullptr) [[unlikely]]
      rte_pktmbuf_free(mbuf);
  }

  [[nodiscard]] std::uint8_t* data() const { return rte_pktmbuf_mtod(mbuf_, std::uint8_t*); }

  // Both bits together mean that the field is unfilled but the data is sound, as when a virtio peer is on this host.
  [[nodiscard]] Checksum verdict(std::uint64_t good, std::uint64_t bad) const {
    if ((mbuf_->ol_flags & good) != 0) return Checksum::good;
    return (mbuf_->ol_flags & bad) != 0 ? Checksum::bad : Checksum::unverified;
  }

  // DPDK's burst calls read and write this member through rte_mbuf**.
  rte_mbuf* mbuf_ = nullptr;
};

static_assert(sizeof(Packet) == sizeof(void*) && std::is_standard_layout_v<Packet>);

// An array of packets as DPDK's burst calls take it.
inline rte_mbuf** as_mbufs(std::span<Packet> packets) {
  return reinterpret_cast<rte_mbuf**>(packets.data());
}

// Empties packets whose buffers now belong to a driver or a ring.
inline void disown(std::span<Packet> packets) {
  std::fill_n(as_mbufs(packets), packets.size(), nullptr);
}

inline bool all_empty(std::span<const Packet> packets) {
  return std::ranges::none_of(packets, [](const Packet& packet) { return static_cast<bool>(packet); });
}

// Frees the packets together and leaves them empty. Some may be empty already.
inline void free_all(std::span<Packet> packets) {
  rte_pktmbuf_free_bulk(as_mbufs(packets), static_cast<unsigned>(packets.size()));
  disown(packets);
}

}  // namespace headway::drivers
