// The link mode's thread, which carries frames between two ports over a modelled path and sleeps whenever it can. Its
// public functions belong to the control thread.
#pragma once

#include <array>
#include <atomic>

#include "bench/gen/errands.hpp"
#include "bench/gen/settings.hpp"
#include "bench/gen/stats.hpp"
#include "bench/path/path.hpp"
#include "drivers/port.hpp"

namespace headway::gen {

class Relay {
 public:
  // Opens the EAL's two ports, the server's side first. Throws drivers::Error.
  Relay(const drivers::Eal& eal, const LinkSettings& settings);
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  ~Relay() { quitting_ = true; }

  [[nodiscard]] const drivers::Port& port(std::size_t index) const { return ports_[index]; }

  // Frames that are under way keep their times.
  void configure(const LinkSettings& settings);
  // Outside a run the link is cut, and holds no frame.
  void start();
  void stop();
  [[nodiscard]] bool running() const { return running_; }

  [[nodiscard]] LinkStats stats();
  void clear_stats();

 private:
  struct Frame {
    drivers::Packet packet;
    Bytes size;
    Duration unnoticed;  // the longest that it can have lain in the device
  };
  using Direction = path::Path<Frame>;

  void loop();
  // Each moves one burst, and returns false if more may be waiting.
  bool receive(std::size_t from, Instant now);
  bool deliver(std::size_t from, Instant now);
  void admit(std::size_t from, drivers::Packet packet, Instant now);
  [[nodiscard]] Instant next_turn(Instant now) const;
  void cut();
  [[nodiscard]] std::uint64_t missed() const;

  drivers::PacketPool pool_;
  std::array<drivers::Port, 2> ports_;

  // The thread's. Each array is indexed by the port that frames come from.
  LinkSettings settings_;
  std::array<Direction, 2> directions_;
  std::array<Instant, 2> last_emptied_{};
  std::array<drivers::Packet, 32> burst_;
  LinkStats stats_;
  std::uint64_t missed_before_ = 0;
  Instant started_at_;

  Errands errands_;
  std::atomic<bool> running_{false};
  std::atomic<bool> quitting_{false};
  drivers::Lcore thread_;
};

}  // namespace headway::gen
