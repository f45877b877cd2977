#include "engine/edge/hardware.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "engine/control/log.hpp"
#include "engine/edge/tap.hpp"
#include "engine/worker/hold_queue.hpp"
#include "engine/worker/outlet.hpp"

namespace headway::edge {
namespace {

// Enough for every queue and ring that one worker's packets can wait in to be full at once.
std::uint32_t buffers_needed(const config::Config& config) {
  constexpr std::size_t in_hand = 1024;  // bursts, runs being built and the pool's own cache
  std::size_t total = in_hand + std::min<std::size_t>(config.cores.size() - 1, 4) * worker::Mailbox::capacity;
  for (const config::Port& port : config.ports) {
    total += drivers::buffers_kept_by(port.device) + worker::Outlet::capacity + worker::HoldQueue::capacity;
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

std::uint64_t random_key() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>{}(source);
}

std::unique_ptr<Tap> open_tap(const config::Port& port, const drivers::Port& device, std::size_t workers) {
  if (port.tap.empty()) return nullptr;
  if (const std::optional<std::string> interface = device.overheard_on()) {
    control::log_warning(fmt::format(
        "port {0}: the kernel hears {1} as well as the tap, so it will answer twice and may reset the edge's "
        "connections. From a console, since this cuts off SSH over {1}, move its addresses and routes to the tap, and "
        "then run: sysctl net/ipv4/conf/{1}/rp_filter=1 net/ipv6/conf/{1}/disable_ipv6=1",
        port.name, *interface));
  }
  return std::make_unique<Tap>(drivers::TapOptions{.name = port.tap, .mac = device.mac(), .mtu = mtu_of(port)},
                               workers);
}

PoolUse use_of(const drivers::PacketPool& pool) {
  return {.used = pool.in_use(), .capacity = pool.capacity()};
}

}  // namespace

drivers::EalOptions eal_options(const config::Config& config) {
  const std::size_t ciphertext = config.credentials ? drivers::DmaMemory::memory_for(config.tls_memory) : 0;
  const std::size_t each_worker = drivers::memory_for(packet_pool(config)) + drivers::memory_for(carrier_pool(config)) +
                                  worker::Mailbox::memory_for(config.ports.size()) + ciphertext;
  drivers::EalOptions options{
      .cores = config.cores,
      .memory = drivers::DmaMemory::memory_for(config.memory) + config.cores.size() * each_worker,
      .extra = config.eal,
      .largest_region = std::max(drivers::DmaMemory::memory_for(config.memory), ciphertext)};
  for (const config::Port& port : config.ports) options.devices.push_back(port.device);
  return options;
}

Hardware::Hardware(const config::Config& config)
    : eal_(eal_options(config)),
      content_(eal_, config.memory, drivers::numa_node_of(config.cores.front())),
      idle_sleep_(config.idle_sleep) {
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
        ports_.emplace_back(drivers::PortOptions{.device = port.device, .mtu = mtu_of(port), .vlan = port.vlan}, pools);
    const std::unique_ptr<Tap>& tap = taps_.emplace_back(open_tap(port, device, config.cores.size()));
    plans_.push_back({.device = &device,
                      .ip = {.index = static_cast<std::uint16_t>(plans_.size()),
                             .mac = {device.mac()},
                             .addresses = port.addresses,
                             .gateways = port.gateways,
                             .routed = port.routed,
                             .mtu = port.tcp.mtu,
                             .key = random_key(),
                             .limits = config.limits.net},
                      .rss = device.rss_map(),
                      .vlan = wire::Vlan{port.vlan},
                      .tap = tap ? &tap->rings() : nullptr});
  }
}

Hardware::~Hardware() = default;

void Hardware::relay_link(std::size_t port, bool up) {
  if (taps_.at(port)) taps_[port]->set_carrier(up);
}

void Hardware::close_ports() {
  ports_.clear();
  mailboxes_.clear();
}

worker::Seat Hardware::seat(std::size_t worker) {
  return {.index = worker,
          .mailboxes = mailbox_list_,
          .ports = plans_,
          .packets = &packets_.at(worker),
          .carriers = &carriers_.at(worker),
          .content = &content_,
          .ciphertext = ciphertext_.empty() ? nullptr : &ciphertext_.at(worker),
          .idle_sleep = idle_sleep_};
}

PoolUse Hardware::packet_use(std::size_t worker) const {
  return use_of(packets_.at(worker));
}

PoolUse Hardware::carrier_use(std::size_t worker) const {
  return use_of(carriers_.at(worker));
}

}  // namespace headway::edge
