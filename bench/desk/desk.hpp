// One worker and its clients, which take turns in virtual time. One thread at a time may use it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "bench/desk/clients.hpp"
#include "bench/desk/rig.hpp"
#include "bench/desk/watch.hpp"

namespace headway::desk {

// Since measuring began.
struct Work {
  std::uint64_t units = 0;
  std::uint64_t turns = 0;
  std::uint64_t packets_in = 0;
  std::uint64_t packets_out = 0;
  std::uint64_t body_bytes = 0;
  Duration time{};  // real, and only the worker's own
};

class alignas(cache_line) Desk {
 public:
  Desk(const Load& load, const Catalogue& catalogue, Rig& rig, std::size_t worker, drivers::Clock clock);

  // The clients send, the worker has one turn, and the clients read. Throws if an answer is wrong or long overdue.
  void step();

  [[nodiscard]] bool warm() const { return clients_->warm(); }
  [[nodiscard]] Instant now() const { return gateway_.now; }
  [[nodiscard]] Duration wall() const;

  // From now, and anew. The worker runs no more handshakes.
  void begin_measuring();
  [[nodiscard]] Work work() const;

  // Stops the worker for good, and returns its own account.
  worker::WorkerStats stop();

 private:
  void feed_port();
  void take_turn();
  Bytes read_port();

  const Load& load_;
  worker::Worker& worker_;
  drivers::testing::TestPort& port_;
  std::uint16_t queue_;
  drivers::Clock clock_;
  Gateway gateway_;
  std::unique_ptr<Clients> clients_;
  std::vector<drivers::Packet> sent_;  // in the last turn
  Gateway::Frame joined_;
  std::optional<Watch> watch_;
  Work work_;
  Received received_before_;
  Instant answered_at_;
};

}  // namespace headway::desk
