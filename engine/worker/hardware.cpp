#include "engine/worker/hardware.hpp"

#include <algorithm>
#include <random>

#include "engine/worker/hold_queue.hpp"
#include "engine/worker/outlet.hpp"

namespace headway::worker {
namespace {

// Enough for every queue and ring that one worker's packets can wait in to be full at once.
std::uint32_t buffers_needed(const config::Config& config) {
  constexpr std::size_t in_hand = 1024;  // bursts, runs being built and the pool's own cache
  std::size_t total = in_hand + std::min<std::size_t>(config.cores.size() - 1, 4) * Mailbox::capacity;
  for (const config::Port& port : config.ports) {
    total += drivers::buffers_kept_by(port.device) + Outlet::capacity + HoldQueue::capacity;
  }
  return static_cast<std::uint32_t>(total);
}

std::uint16_t mtu_of(const config::Port& port) {
  return static_cast<std::uint16_t>(port.tcp.mtu.count());
}

drivers::PoolOptions packet_pool(const config::Config& config, int numa_node = drivers::any_numa_node) {
  std::uint16_t mtu = 0;
  for (const config::Port& port : config.ports) mtu = std::max(mtu, mtu_of(port));
  return {.packets = config.packet_buffers.value_or(buffers_needed(config)),
          .data_room = drivers::data_room_for(mtu),
          .numa_node = numa_node};
}

drivers::PoolOptions carrier_pool(const config::Config& config, int numa_node = drivers::any_numa_node) {
  return {.packets = packet_pool(config).packets, .numa_node = numa_node};
}

drivers::EalOptions eal_options(const config::Config& config) {
  const std::size_t ciphertext = config.credentials ? drivers::DmaMemory::memory_for(config.tls_memory) : 0;
  const std::size_t each_worker = drivers::memory_for(packet_pool(config)) + drivers::memory_for(carrier_pool(config)) +
                                  Mailbox::memory_for(config.ports.size()) + ciphertext;
  drivers::EalOptions options{
      .cores = config.cores,
      .memory = drivers::DmaMemory::memory_for(config.memory) + config.cores.size() * each_worker,
      .extra = config.eal};
  for (const config::Port& port : config.ports) options.devices.push_back(port.device);
  return options;
}

std::uint64_t random_key() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>{}(source);
}

PoolUse use_of(const drivers::PacketPool& pool) {
  return {.used = pool.in_use(), .capacity = pool.capacity()};
}

}  // namespace

Hardware::Hardware(const config::Config& config)
    : eal_(eal_options(config)), content_(eal_, config.memory, drivers::numa_node_of(config.cores.front())) {
  std::vector<drivers::PacketPool*> pools;
  for (const unsigned core : config.cores) {
    const int node = drivers::numa_node_of(core);
    pools.push_back(&packets_.emplace_back(eal_, packet_pool(config, node)));
    carriers_.emplace_back(eal_, carrier_pool(config, node));
    if (config.credentials) ciphertext_.emplace_back(eal_, config.tls_memory, node, "tls_memory");
    mailbox_list_.push_back(&mailboxes_.emplace_back(eal_, config.ports.size(), node));
  }
  for (const config::Port& port : config.ports) {
    const drivers::Port& device =
        ports_.emplace_back(drivers::PortOptions{.device = port.device, .mtu = mtu_of(port)}, pools);
    plans_.push_back({.device = &device,
                      .ip = {.index = static_cast<std::uint16_t>(plans_.size()),
                             .mac = {device.mac()},
                             .addresses = port.addresses,
                             .gateways = port.gateways,
                             .mtu = port.tcp.mtu,
                             .key = random_key(),
                             .limits = config.limits.net},
                      .rss = device.rss_map()});
  }
}

void Hardware::close_ports() {
  ports_.clear();
  mailboxes_.clear();
}

Seat Hardware::seat(std::size_t worker) {
  return {.index = worker,
          .mailboxes = mailbox_list_,
          .ports = plans_,
          .packets = &packets_.at(worker),
          .carriers = &carriers_.at(worker),
          .content = &content_,
          .ciphertext = ciphertext_.empty() ? nullptr : &ciphertext_.at(worker)};
}

PoolUse Hardware::packet_use(std::size_t worker) const {
  return use_of(packets_.at(worker));
}

PoolUse Hardware::carrier_use(std::size_t worker) const {
  return use_of(carriers_.at(worker));
}

}  // namespace headway::worker
