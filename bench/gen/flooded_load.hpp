// A run of the http mode with a SYN flood on the same port, for as long as it lasts.
#pragma once

#include <utility>

#include "bench/gen/http_load.hpp"
#include "bench/gen/syn_flood.hpp"

namespace headway::gen {

class FloodedLoad final : public Load {
 public:
  FloodedLoad(const Workload& workload, const wire::MacAddress& mac, FrameSink& sink, Stats& stats)
      : http_(workload, mac, sink, stats), flood_(flood_beside(workload.settings), mac, sink, stats) {}

  void begin_turn(Instant now) override {
    http_.begin_turn(now);
    flood_.begin_turn(now);
  }
  void receive(ByteView frame, wire::Verified verified) override {
    const bool for_flood = flood_.is_answer(frame);
    if (for_flood || !flood_.measuring()) flood_.receive(frame, verified);  // it needs ARP only to begin
    if (!for_flood) http_.receive(frame, verified);
  }
  void end_turn() override {
    http_.end_turn();
    if (http_.stopped()) flood_.stop();
    flood_.end_turn();
  }
  void stop() override { http_.stop(); }

  [[nodiscard]] bool measuring() const override { return http_.measuring(); }
  [[nodiscard]] bool stopped() const override { return http_.stopped(); }
  [[nodiscard]] bool finished() const override { return http_.finished() && flood_.finished(); }

 private:
  static FloodSettings flood_beside(const HttpSettings& http) {
    FloodSettings flood{.addressing = http.addressing,
                        .address = http.addressing.sources.first,
                        .rate = http.flood_rate,
                        .duration = {},
                        .timeout = http.timeout};
    flood.addressing.sources = flood_sources_beside_http;
    return flood;
  }

  HttpLoad http_;
  SynFlood flood_;
};

}  // namespace headway::gen
