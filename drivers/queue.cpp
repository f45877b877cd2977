#include "drivers/queue.hpp"

#include <tuple>

#include "drivers/segmenter.hpp"

namespace headway::drivers {

// A packet that the driver refuses to prepare would be refused for ever, so it is dropped.
std::size_t TxQueue::send_prepared(std::span<Packet> packets) const {
  std::size_t done = 0;
  while (done < packets.size()) {
    const auto rest = packets.subspan(done);
    const std::size_t ready =
        rte_eth_tx_prepare(port_, queue_, as_mbufs(rest), static_cast<std::uint16_t>(rest.size()));
    const std::size_t taken = ready == 0 ? 0 : burst(rest.first(ready));
    done += taken;
    if (taken < ready || ready == rest.size()) break;
    packets[done++].reset();
    refused_->fetch_add(1, std::memory_order_relaxed);
  }
  return done;
}

// tap's offloads are software, with faults: it gets a checksum wrong after a buffer of odd length, segments only IPv4,
// and refuses full-sized segments because it counts the Ethernet header against the MTU. So it is given whole frames,
// and left to sum them. It is never merely full: what it does not take it counts as an error, and would not take later.
std::size_t TxQueue::send_to_tap(std::span<Packet> packets) const {
  for (Packet& packet : packets) {
    const rte_mbuf& mbuf = **as_mbufs({&packet, 1});
    if (packet.chained() || (mbuf.ol_flags & RTE_MBUF_F_TX_TCP_SEG) != 0) {
      Segmenter segmenter{mbuf};
      while (Packet frame = segmenter.next()) std::ignore = burst({&frame, 1});
    } else {
      std::ignore = burst({&packet, 1});
    }
    packet.reset();
  }
  return packets.size();
}

}  // namespace headway::drivers
