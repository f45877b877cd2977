#include "drivers/port_watch.hpp"

#include <rte_cycles.h>
#include <rte_errno.h>
#include <rte_malloc.h>
#include <rte_mbuf_dyn.h>

#include <algorithm>
#include <array>
#include <string>

#include "drivers/error.hpp"

namespace headway::drivers {
namespace {

constexpr std::size_t tag_offset = std::size_t{2} * RTE_ETHER_ADDR_LEN;

// Returns what is left of `out`.
std::span<std::uint8_t> fill_from(std::span<const std::uint8_t> bytes, std::span<std::uint8_t> out) {
  const std::size_t length = std::min(bytes.size(), out.size());
  std::copy_n(bytes.data(), length, out.data());
  return out.subspan(length);
}

[[noreturn]] void throw_cannot_watch() {
  throw Error(std::string{"DPDK will not show its packets: "} + rte_strerror(rte_errno));
}

}  // namespace

bool Frame::tag_is_apart() const {
  return (mbuf_.ol_flags & (RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_TX_VLAN)) != 0 && mbuf_.data_len >= tag_offset;
}

std::uint32_t Frame::size() const {
  return mbuf_.pkt_len + (tag_is_apart() ? RTE_VLAN_HLEN : 0);
}

std::span<const std::uint8_t> Frame::head(std::span<std::uint8_t> scratch) const {
  if (!tag_is_apart()) return *SegmentIterator{&mbuf_};
  constexpr std::size_t enough_for_headers = 128;
  const auto copy = scratch.first(std::min<std::size_t>({enough_for_headers, scratch.size(), size()}));
  copy_to(copy);
  return copy;
}

void Frame::copy_to(std::span<std::uint8_t> out) const {
  SegmentIterator segment{&mbuf_};
  std::span<const std::uint8_t> first = *segment;
  if (tag_is_apart()) {
    const std::array<std::uint8_t, RTE_VLAN_HLEN> tag{0x81, 0x00, static_cast<std::uint8_t>(mbuf_.vlan_tci >> 8U),
                                                      static_cast<std::uint8_t>(mbuf_.vlan_tci)};
    out = fill_from(tag, fill_from(first.first(tag_offset), out));
    first = first.subspan(tag_offset);
  }
  out = fill_from(first, out);
  for (++segment; !out.empty() && segment != SegmentIterator::end(); ++segment) out = fill_from(*segment, out);
}

bool Frame::lacks_checksums() const {
  return (mbuf_.ol_flags & (RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_L4_MASK)) != 0;
}

std::uint16_t Frame::segment_size() const {
  return (mbuf_.ol_flags & RTE_MBUF_F_TX_TCP_SEG) != 0 ? static_cast<std::uint16_t>(mbuf_.tso_segsz) : 0;
}

std::uint64_t read_ticks() {
  return rte_rdtsc();
}

PortWatch::PortWatch(const Port& port, std::uint16_t queue, Observer& observer)
    : port_(port.id()), queue_(queue), observer_(observer) {}

// DPDK leaves it to us to free a callback that has been removed.
PortWatch::~PortWatch() {
  rte_free(const_cast<rte_eth_rxtx_callback*>(receiving_));
  rte_free(const_cast<rte_eth_rxtx_callback*>(sending_));
}

void PortWatch::start() {
  const rte_mbuf_dynflag flag{.name = "headway_seen"};
  const int bit = rte_mbuf_dynflag_register(&flag);  // the same bit each time
  if (bit < 0) throw_cannot_watch();
  seen_flag_ = std::uint64_t{1} << static_cast<unsigned>(bit);
  receiving_ = rte_eth_add_rx_callback(port_, queue_, on_receive, this);
  sending_ = rte_eth_add_tx_callback(port_, queue_, on_send, this);
  if (receiving_ == nullptr || sending_ == nullptr) throw_cannot_watch();
}

void PortWatch::stop() {
  if (receiving_ != nullptr) rte_eth_remove_rx_callback(port_, queue_, receiving_);
  if (sending_ != nullptr) rte_eth_remove_tx_callback(port_, queue_, sending_);
}

std::uint16_t PortWatch::on_receive(std::uint16_t /*port*/, std::uint16_t /*queue*/, rte_mbuf** packets,
                                    std::uint16_t count, std::uint16_t /*room*/, void* self) {
  Observer& observer = static_cast<PortWatch*>(self)->observer_;
  const std::uint64_t ticks = read_ticks();
  for (const rte_mbuf* mbuf : std::span{packets, count}) observer.see(Frame{*mbuf}, Direction::in, ticks);
  observer.reach(ticks);
  return count;
}

// This runs before the driver says how many it takes. A buffer's flags are cleared when it is next allocated.
std::uint16_t PortWatch::on_send(std::uint16_t /*port*/, std::uint16_t /*queue*/, rte_mbuf** packets,
                                 std::uint16_t count, void* self) {
  const PortWatch& watch = *static_cast<PortWatch*>(self);
  const std::uint64_t ticks = read_ticks();
  for (rte_mbuf* mbuf : std::span{packets, count}) {
    if ((mbuf->ol_flags & watch.seen_flag_) != 0) continue;
    mbuf->ol_flags |= watch.seen_flag_;
    watch.observer_.see(Frame{*mbuf}, Direction::out, ticks);
  }
  return count;
}

}  // namespace headway::drivers
