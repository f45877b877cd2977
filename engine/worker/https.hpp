// What a worker has for its TLS listeners: the record layer, its handshakes, and a server for each protocol above it.
// That worker owns it.
#pragma once

#include <memory>
#include <utility>

#include "drivers/clock.hpp"
#include "drivers/dma_memory.hpp"
#include "engine/http/v1/server.hpp"
#include "engine/http/v2/server.hpp"
#include "engine/tls/handshake_budget.hpp"
#include "engine/tls/layer.hpp"

namespace headway::worker {

static_assert(tls::BufferPool::block_size == drivers::DmaMemory::block_size);

// It may be made on the control thread while its worker runs, since it does nothing until start().
class Https {
 public:
  Https(tcp::Stack& tcp, http::Responder& responder, std::shared_ptr<const tls::Credentials> credentials,
        tls::BufferPool& ciphertext, const tls::Limits& limits, const http::v2::Limits& http2_limits)
      : handshaker_(std::move(credentials), provider_),
        layer_(tcp, provider_, handshaker_, ciphertext, limits),
        http1_(responder, limits.connections, layer_),
        http2_(responder, limits.connections, layer_, http2_limits) {
    layer_.serve(tls::Protocol::http1, http1_);
    layer_.serve(tls::Protocol::http2, http2_);
  }

  void start(tcp::Stack& tcp) { tcp.serve_tls(layer_); }
  // After the responder has reloaded its own.
  void reload(const tls::Limits& limits) {
    layer_.reload(limits);
    http2_.follow_responder();
  }
  [[nodiscard]] tls::Handshaker& handshaker() { return handshaker_; }

  void poll(Instant now) { layer_.poll(now); }
  [[nodiscard]] bool has_handshake_step() const { return layer_.has_handshake_step(); }

  // After each turn of the loop, in which packets took `worked`. Moves `now` on, and returns by how much.
  Duration run_handshakes(Duration worked, drivers::Clock clock, Instant& now, tls::WallTime date) {
    budget_.on_turn(worked);
    const Instant began = now;
    while (layer_.has_handshake_step() && budget_.allows_step()) {
      layer_.run_handshake_step(now, date);
      const Instant before = std::exchange(now, Instant{clock.now()});
      budget_.on_step(now - before);
    }
    return now - began;
  }

  [[nodiscard]] const Counters<tls::Event>& tls_counters() const { return layer_.counters(); }
  [[nodiscard]] const Counters<http::v2::Event>& http2_counters() const { return http2_.counters(); }

  // Calls `visit(name, PoolUse)` for every pool. HTTP/1.1's have the same names as those of the plain listeners.
  template <typename Visitor>
  void for_each_pool(Visitor visit) const {
    layer_.for_each_pool(visit);
    http1_.for_each_pool(visit);
    http2_.for_each_pool(visit);
  }

 private:
  cipher::Provider provider_;
  tls::Handshaker handshaker_;
  tls::Layer layer_;
  http::Server http1_;
  http::v2::Server http2_;
  tls::HandshakeBudget budget_;
};

}  // namespace headway::worker
