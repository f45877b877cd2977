// Joins a run to a port, on a core of its own. Its functions belong to the control thread.
#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "bench/gen/errands.hpp"
#include "bench/gen/load.hpp"
#include "bench/gen/station.hpp"
#include "bench/gen/stats.hpp"
#include "drivers/clock.hpp"
#include "drivers/port.hpp"

namespace headway::gen {

// Frames on their way to a transmit queue. What the queue does not take waits here, in order.
class Outbox final : public FrameSink {
 public:
  static constexpr std::size_t capacity = 1024;

  Outbox(drivers::PacketPool& pool, drivers::TxQueue queue) : pool_(&pool), queue_(queue) {}

  MutableBytes add(std::size_t size) override;
  [[nodiscard]] bool ready() const override { return count_ < 64; }
  [[nodiscard]] bool empty() const { return count_ == 0; }

  // True if the queue took any.
  bool flush(Counters<Event>& events);
  void discard();

 private:
  drivers::PacketPool* pool_;
  drivers::TxQueue queue_;
  std::array<drivers::Packet, capacity> frames_;
  std::size_t count_ = 0;
  std::uint64_t bytes_ = 0;
  std::array<drivers::Packet, 32> spare_;  // taken from the pool together, so that their cache misses overlap
  std::size_t spare_count_ = 0;
};

class Poller {
 public:
  // Opens the port and begins to poll. Throws drivers::Error.
  Poller(const drivers::Eal& eal, const drivers::PortOptions& options, unsigned core);
  Poller(const Poller&) = delete;
  Poller& operator=(const Poller&) = delete;
  ~Poller() { quitting_ = true; }

  [[nodiscard]] const drivers::Port& port() const { return port_; }

  // Begins a run, with the statistics cleared.
  void start(const std::function<std::unique_ptr<Load>(const wire::MacAddress&, FrameSink&, Stats&)>& make_load);
  // Asks the run to end. running() stays true until its connections are reset.
  void stop();
  [[nodiscard]] bool running() const { return running_; }

  [[nodiscard]] Stats stats();
  void clear_stats();

 private:
  void poll();
  void turn();
  std::size_t receive(Counters<Event>& events);

  drivers::Clock clock_;
  drivers::PacketPool pool_;
  drivers::Port port_;

  // The polling thread's.
  Outbox outbox_;
  std::array<drivers::Packet, 32> burst_;
  std::vector<std::uint8_t> joined_;  // a chained frame, in one piece
  Stats stats_;
  std::unique_ptr<Load> load_;
  Instant last_turn_at_;
  Instant last_sent_at_;
  bool last_turn_worked_ = false;

  Errands errands_;
  std::atomic<bool> running_{false};
  std::atomic<bool> quitting_{false};
  drivers::Lcore thread_;
};

}  // namespace headway::gen
