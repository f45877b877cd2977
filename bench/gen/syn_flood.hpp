// One run of the synflood mode: SYNs from addresses that never answer. It keeps nothing about them, since each one's
// sequence number follows from its address and port.
#pragma once

#include <array>
#include <cstdint>

#include "bench/gen/load.hpp"
#include "bench/gen/station.hpp"
#include "bench/gen/stats.hpp"

namespace headway::gen {

class SynFlood final : public Load {
 public:
  SynFlood(const FloodSettings& settings, const wire::MacAddress& mac, FrameSink& sink, Stats& stats);

  void begin_turn(Instant now) override { now_ = now; }
  void receive(ByteView frame, wire::Verified verified) override;
  void end_turn() override;
  void stop() override;

  [[nodiscard]] bool measuring() const override { return phase_ == Phase::measuring; }
  [[nodiscard]] bool stopped() const override { return phase_ >= Phase::listening; }
  [[nodiscard]] bool finished() const override { return phase_ == Phase::finished; }

  // Whether it is TCP from the target to one of the forged addresses.
  [[nodiscard]] bool is_answer(ByteView frame) const;

 private:
  enum class Phase : std::uint8_t { resolving, warming_up, measuring, listening, finished };

  void resolve();
  void prepare_frame();
  void enter(Phase phase, Duration length);
  [[nodiscard]] std::uint64_t due();
  [[nodiscard]] bool send_syn();

  FloodSettings settings_;
  FrameSink* sink_;
  Stats* stats_;
  Station station_;

  // The SYN with every varying field zero, and the sums of what is there.
  std::array<std::uint8_t, 74> frame_{};
  std::size_t frame_size_ = 0;
  wire::Sum ip_sum_;
  wire::Sum tcp_sum_;

  Phase phase_ = Phase::resolving;
  Instant now_;
  Instant phase_ends_at_ = never;
  Instant next_request_at_;  // for ARP
  Instant credited_at_;
  double credit_ = 0;  // the SYNs that the rate allows now
  std::uint64_t left_ = UINT64_MAX;
  std::uint64_t random_ = 0;
  bool heard_back_ = false;
};

}  // namespace headway::gen
