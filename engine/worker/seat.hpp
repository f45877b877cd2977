// What one worker is given of the things that the edge owns. All of it outlives the worker.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "drivers/dma_memory.hpp"
#include "drivers/packet_pool.hpp"
#include "drivers/port.hpp"
#include "engine/base/counters.hpp"
#include "engine/net/interface.hpp"
#include "engine/wire/drop.hpp"
#include "engine/worker/mailbox.hpp"
#include "engine/worker/tagger.hpp"

namespace headway::worker {

struct TapRings;

struct PortPlan {
  const drivers::Port* device = nullptr;
  net::InterfaceSettings ip;
  std::optional<drivers::RssMap> rss;  // if the device keeps each flow to one queue
  wire::Vlan vlan = wire::Vlan::none;
  TapRings* tap = nullptr;  // if it has one

  [[nodiscard]] Tagger tagger() const { return {vlan, device->capabilities().vlan_insert}; }
};

struct Seat {
  std::size_t index = 0;
  std::span<Mailbox* const> mailboxes;  // every worker's
  std::span<const PortPlan> ports;
  drivers::PacketPool* packets = nullptr;
  drivers::PacketPool* carriers = nullptr;  // with no data room, for attachments
  const drivers::DmaMemory* content = nullptr;
  const drivers::DmaMemory* ciphertext = nullptr;  // this worker's own, if any listener has TLS
  Duration idle_sleep{};                           // zero if it never sleeps

  [[nodiscard]] std::size_t workers() const { return mailboxes.size(); }
  [[nodiscard]] Mailbox& mailbox() const { return *mailboxes[index]; }
  // Worker i has pair i of a port's queues, as far as they go.
  [[nodiscard]] bool has_queues_on(const drivers::Port& port) const { return index < port.queues(); }
};

enum class Traffic : std::uint8_t {
  received,
  sent,
  handed_over,  // to the worker that owns the flow
  attached,     // sent with content attached and not copied
  segmented,    // left to the device to cut into frames
  refused_for_room,
  refused_for_buffers,
  neighbours_displaced,
  to_kernel,
  from_kernel,
  count_,
};

std::string_view name_of(Traffic traffic);

// One worker's counts below TCP.
struct PacketCounters {
  Counters<Traffic> traffic;
  Counters<wire::Drop> drops;
};

}  // namespace headway::worker
