// DPDK, the ports and the memory that a configuration calls for. The control thread makes and owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "drivers/dma_memory.hpp"
#include "drivers/eal.hpp"
#include "drivers/port.hpp"
#include "engine/base/pool.hpp"
#include "engine/config/config.hpp"
#include "engine/worker/seat.hpp"

namespace headway::edge {

class Tap;

drivers::EalOptions eal_options(const config::Config& config);

class Hardware {
 public:
  explicit Hardware(const config::Config& config);  // throws drivers::Error
  Hardware(const Hardware&) = delete;
  Hardware& operator=(const Hardware&) = delete;
  ~Hardware();

  // Shows the kernel the state of a port's link, as the carrier of its tap.
  void relay_link(std::size_t port, bool up);

  // Frees the packets that devices and rings still hold, and with them the pins on their content.
  void close_ports();

  [[nodiscard]] const drivers::Eal& eal() const { return eal_; }
  [[nodiscard]] MutableBytes content() const { return content_.bytes(); }
  [[nodiscard]] const std::deque<drivers::Port>& ports() const { return ports_; }
  [[nodiscard]] worker::Seat seat(std::size_t worker);
  [[nodiscard]] PoolUse packet_use(std::size_t worker) const;
  [[nodiscard]] PoolUse carrier_use(std::size_t worker) const;

 private:
  drivers::Eal eal_;
  drivers::DmaMemory content_;
  std::deque<drivers::DmaMemory> ciphertext_;  // for each worker, if any listener has TLS
  std::deque<drivers::PacketPool> packets_;
  std::deque<drivers::PacketPool> carriers_;
  std::deque<worker::Mailbox> mailboxes_;
  std::deque<drivers::Port> ports_;
  std::vector<std::unique_ptr<Tap>> taps_;  // null for a port that has none
  std::vector<worker::Mailbox*> mailbox_list_;
  std::vector<worker::PortPlan> plans_;
  Duration idle_sleep_;
};

}  // namespace headway::edge
