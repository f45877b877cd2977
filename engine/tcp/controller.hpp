// A connection's window, and the algorithm of cc/ that steers it. Reno needs nothing more than the window; the state of
// the others comes from pools. One worker owns it.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/pool.hpp"
#include "engine/tcp/scoreboard.hpp"
#include "engine/tcp/settings.hpp"
#include "headway/cc/bbr.hpp"
#include "headway/cc/cubic.hpp"
#include "headway/cc/prr.hpp"

namespace headway::tcp {

class Controller {
 public:
  // Each can serve every connection, so neither runs out. Only what is used is resident.
  struct Pools {
    explicit Pools(std::size_t connections) : cubic(connections), bbr(connections) {}

    Pool<cc::Cubic> cubic;
    Pool<cc::Bbr> bbr;
  };

  // What undo() goes back to. BBR keeps its own.
  struct Checkpoint {
    cc::Window window;
    cc::Cubic cubic;
  };

  explicit Controller(Bytes smss) : window_(cc::open_window(smss, smss)) {}
  void open(const Settings& settings, Bytes cwnd, const cc::Bbr::Options& path, Pools& pools, Instant now);
  void discard(Pools& pools);

  [[nodiscard]] const cc::Window& window() const { return window_; }
  [[nodiscard]] bool is_reno() const { return cubic_ == nullptr && bbr_ == nullptr; }
  // Null unless that is the algorithm. BBR sets the window at every ACK, in place of PRR, inflation and restarts.
  [[nodiscard]] const cc::Bbr* bbr() const { return bbr_; }
  [[nodiscard]] cc::Pace pace(Duration srtt) const {
    return bbr_ != nullptr ? bbr_->pace() : cc::window_pace(window_, srtt);
  }

  // What the delivery-rate sampler follows. `pipe` is without the run.
  [[nodiscard]] cc::SendRecord on_send(Bytes size, Bytes pipe, Instant now) {
    return bbr_ != nullptr ? bbr_->on_send(window_, size, pipe, now) : cc::SendRecord{};
  }
  void on_nothing_to_send(Bytes pipe) {
    if (bbr_ != nullptr) bbr_->on_nothing_to_send(window_, pipe);
  }
  void on_delivered(const Transmission& part, Bytes size, Instant now) {
    if (bbr_ != nullptr) bbr_->on_delivered(part.record, part.sent_at, size, now);
  }
  void on_presumed_delivery(Instant now) {
    if (bbr_ != nullptr) bbr_->on_duplicate_ack(window_, now);
  }
  void on_lost(const Transmission& part, Instant now) {
    if (bbr_ == nullptr) return;
    bbr_->on_lost(window_, {.record = part.record, .sequence = part.start.value(), .size = part.size()}, now);
  }

  // Reno's alone, for the sender that keeps no scoreboard.
  void on_reno_ack(const cc::Ack& ack, cc::Avoidance avoidance) { cc::on_ack(window_, ack, avoidance); }
  // The last step of an ACK. BBR wants every one, and reads only `timing` and `pipe`.
  void on_ack(const cc::Ack& ack, const cc::AckTiming& timing, Bytes pipe, cc::Avoidance avoidance);
  // A third duplicate for a window that ECN has already reduced: it inflates, and lowers nothing (RFC 3168 §6.1.2).
  void on_third_duplicate_after_mark(const cc::Ack& ack);

  void on_congestion(cc::Congestion signal, Bytes flight_size, Bytes pipe, Instant now);
  // A loss that was repaired before it was known.
  void on_repaired_loss(Bytes flight_size);
  void on_timeout(cc::Timeout timeout, Bytes flight_size, Bytes pipe);
  void reduce_proportionally(cc::Prr& prr, const cc::Prr::Progress& progress) { prr.on_ack(window_, progress); }
  // `proportional` if PRR has been steering.
  void on_recovery_end(bool proportional);

  [[nodiscard]] Checkpoint checkpoint() const { return {window_, cubic_ != nullptr ? *cubic_ : cc::Cubic{}}; }
  void undo(const Checkpoint& before);

  // Data is about to leave with none outstanding.
  void on_flight_start(Instant now) {
    if (cubic_ != nullptr) cubic_->on_flight_start(now);
  }
  void on_restart(Bytes limit);
  void on_segment_size(Bytes smss);

 private:
  cc::Window window_;
  cc::Cubic* cubic_ = nullptr;
  cc::Bbr* bbr_ = nullptr;
};

}  // namespace headway::tcp
