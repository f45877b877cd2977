// Decides what becomes of each packet on one direction of a path: random faults, then a first-in first-out queue in
// front of a link of fixed rate, then the delay. It reads no clock and holds no packets. One thread.
#pragma once

#include <cstdint>
#include <deque>
#include <random>

#include "bench/path/settings.hpp"

namespace headway::path {

// All that the model needs to know of a packet.
struct Offer {
  Bytes size;  // from the IP header on
  bool ecn_capable = false;
  bool has_data = true;
};

struct Fate {
  enum class Kind : std::uint8_t { passed, marked, lost, overflowed };

  Kind kind = Kind::passed;
  Instant arrival = never;  // at the far end

  [[nodiscard]] bool arrives() const { return arrival != never; }
};

struct Counters {
  std::uint64_t packets = 0;  // offered
  std::uint64_t bytes = 0;
  std::uint64_t lost = 0;        // by chance or by the script
  std::uint64_t overflowed = 0;  // refused by the queue
  std::uint64_t marked = 0;
  std::uint64_t reordered = 0;
  Duration longest_wait{};  // in the queue
};

class Model {
 public:
  explicit Model(const Settings& settings) { configure(settings); }

  // Starts the random sequence and the count for `drops` afresh. What is queued leaves when it would have.
  void configure(const Settings& settings);

  // `now` must not go back. Whether the nth packet is lost or reordered depends on the seed and n alone, so two senders
  // can be given the same luck.
  Fate admit(const Offer& offer, Instant now);

  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const Counters& counters() const { return counters_; }
  void clear_counters() { counters_ = {}; }

 private:
  struct Luck {
    bool lost = false;
    bool reordered = false;
  };
  struct Waiting {
    Instant until;
    Bytes size;
  };

  Luck draw();
  bool happens(double probability);
  void drain(Instant now);
  [[nodiscard]] bool exceeds(QueueSize limit, Bytes size, Instant now) const;
  Instant transmit(Bytes size, Instant now);

  Settings settings_;
  Counters counters_;

  std::mt19937_64 random_;
  std::uint64_t drawn_ = 0;
  double next_loss_ = 0;  // the chance of it

  std::deque<Waiting> queue_;
  std::uint64_t queued_bytes_ = 0;
  Instant idle_at_ = Instant::min();
  std::uint64_t remainder_ = 0;  // of the last division by the rate, so that rounding does not add up
};

}  // namespace headway::path
