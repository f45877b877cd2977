// A port's receive and transmit queues. These are handles, valid while the port lives; one thread uses each pair.
#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>

#include "drivers/packet.hpp"

namespace headway::drivers {

class RxQueue {
 public:
  // Fills a leading part of `packets`, which must be empty, and returns its length. Offer a multiple of 32: vector
  // drivers round the number down.
  [[nodiscard]] std::size_t receive(std::span<Packet> packets) const {
    assert(all_empty(packets));
    const std::size_t count =
        rte_eth_rx_burst(port_, queue_, as_mbufs(packets), static_cast<std::uint16_t>(packets.size()));
    // Vector drivers, and af_xdp, use the rest of the array as scratch space.
    disown(packets.subspan(count));
    return count;
  }

 private:
  friend class Port;
  RxQueue(std::uint16_t port, std::uint16_t queue) : port_(port), queue_(queue) {}

  std::uint16_t port_;
  std::uint16_t queue_;
};

// What must happen to packets before the driver gets them.
enum class TxPath : std::uint8_t { direct, prepared, tap };

class TxQueue {
 public:
  // Takes a leading part of `packets`, leaves those empty, and returns their number. The rest may be offered again.
  [[nodiscard]] std::size_t send(std::span<Packet> packets) const {
    if (packets.empty()) return 0;
    if (path_ == TxPath::direct) return burst(packets);
    return path_ == TxPath::prepared ? send_prepared(packets) : send_to_tap(packets);
  }

  // Asks the driver to free the buffers that it has finished sending. Call it now and then while idle: most drivers
  // otherwise keep them, and what is attached to them, until more is sent. Some keep a last few even so.
  void release_completed() const { rte_eth_tx_done_cleanup(port_, queue_, 0); }

 private:
  friend class Port;
  TxQueue(std::uint16_t port, std::uint16_t queue, TxPath path, std::atomic<std::uint64_t>& refused)
      : port_(port), queue_(queue), path_(path), refused_(&refused) {}

  [[nodiscard]] std::size_t burst(std::span<Packet> packets) const {
    const std::size_t taken =
        rte_eth_tx_burst(port_, queue_, as_mbufs(packets), static_cast<std::uint16_t>(packets.size()));
    disown(packets.first(taken));
    return taken;
  }
  [[nodiscard]] std::size_t send_prepared(std::span<Packet> packets) const;
  [[nodiscard]] std::size_t send_to_tap(std::span<Packet> packets) const;

  std::uint16_t port_;
  std::uint16_t queue_;
  TxPath path_;
  std::atomic<std::uint64_t>* refused_;
};

}  // namespace headway::drivers
