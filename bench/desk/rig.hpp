// An edge with default settings, whose ports are rings in memory and whose one site has its origin there too. It starts
// no thread. The main thread makes and owns it.
#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <vector>

#include "bench/desk/catalogue.hpp"
#include "engine/config/config.hpp"
#include "engine/edge/roster.hpp"
#include "engine/worker/worker.hpp"
#include "tests/drivers/test_port.hpp"

namespace headway::desk {

class Rig {
 public:
  // Its share of EalOptions::memory.
  static std::size_t memory_for(const Load& load);

  Rig(const drivers::Eal& eal, const Load& load, const Catalogue& catalogue);

  [[nodiscard]] worker::Worker& worker(std::size_t index) { return *places_[index].worker; }
  // Only the pair of queues with the worker's index is in use.
  [[nodiscard]] drivers::testing::TestPort& port(std::size_t index) { return *places_[index].port; }
  [[nodiscard]] proxy::ProxyService& proxy() { return proxy_; }
  [[nodiscard]] std::size_t origin_requests() const { return origin_requests_; }

 private:
  // What is one worker's own. That includes a device, since the ring driver keeps all its queues' counts together.
  struct Place {
    std::unique_ptr<drivers::PacketPool> carriers;
    std::unique_ptr<drivers::DmaMemory> ciphertext;
    std::unique_ptr<tls::BufferPool> records;
    std::unique_ptr<drivers::testing::TestPort> port;
    worker::PortPlan plan;
    std::unique_ptr<worker::Worker> worker;
  };

  void seat_worker(const drivers::Eal& eal, const Load& load);

  config::Config config_;
  std::vector<tcp::PortSettings> tcp_settings_;
  tcp::Secrets secrets_ = tcp::Secrets::from_seed(1);
  tcp::FallbackTable fallbacks_;
  std::size_t origin_requests_ = 0;
  drivers::DmaMemory content_;
  cache::Store store_;
  origin::FileService files_;
  proxy::ProxyService proxy_;
  http::access::Service access_log_;
  edge::Roster roster_;
  std::deque<drivers::PacketPool> pools_;
  std::deque<worker::Mailbox> mailboxes_;
  std::vector<drivers::PacketPool*> pool_list_;
  std::vector<worker::Mailbox*> mailbox_list_;
  std::deque<Place> places_;
};

}  // namespace headway::desk
