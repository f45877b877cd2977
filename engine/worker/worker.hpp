// One core's poll loop: packets, TCP, TLS and HTTP, each run to completion. Its core owns it once run() has begun.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <memory>
#include <span>

#include "drivers/clock.hpp"
#include "engine/config/limits.hpp"
#include "engine/http/access/service.hpp"
#include "engine/http/v1/server.hpp"
#include "engine/proxy/service.hpp"
#include "engine/worker/datapath.hpp"
#include "engine/worker/https.hpp"
#include "engine/worker/idler.hpp"
#include "engine/worker/snapshot.hpp"

namespace headway::worker {

// What the control thread tells every worker. Seldom written, so each core keeps the line in its cache.
struct alignas(cache_line) Orders {
  std::atomic<bool> stop{false};
  std::atomic<bool> wind_down{false};
  std::atomic<Duration> wall_clock_offset{Duration::zero()};  // the time since 1970, less drivers::Clock's
};

// What the workers serve, and with which settings.
struct Service {
  std::span<const tcp::PortSettings> ports;
  const config::Limits& limits;
  const tcp::Secrets& secrets;
  tcp::FallbackTable& fallbacks;
  std::span<const http::Site> sites;
  cache::Store& store;
  origin::FileService& files;
  proxy::ProxyService& proxy;
  http::access::Service& access_log;
  std::shared_ptr<const tls::Credentials> credentials;  // null if no listener has TLS
};

// A reload, for one worker. The control thread makes all of it, and the worker only exchanges pointers: so it comes
// back with the old things in it, for the control thread to free.
struct Handover {
  std::span<const tcp::PortSettings> ports;
  config::Limits limits;
  // Each of these is null if there is no change.
  std::unique_ptr<http::SiteTable> sites;
  std::shared_ptr<tls::Papers> papers;
  std::unique_ptr<Https> https;   // for the first TLS listener
  std::atomic<bool> done{false};  // until then it is the worker's
};

class Worker {
 public:
  // `ciphertext` is null if no listener has TLS. It outlives the ports, whose packets hold its buffers.
  Worker(const Seat& seat, const Service& service, tls::BufferPool* ciphertext);

  // Returns after the order to stop, with every connection reset.
  void run(drivers::Clock clock, const Orders& orders);
  // The two steps that run() repeats, for a caller that keeps the time itself. `wall` is the time since 1970. The first
  // says whether it had any packet to deal with. The second earns its budget by `worked`, and returns the time it took.
  bool turn(Instant now, Duration wall);
  Duration run_handshakes(Duration worked, drivers::Clock clock, Instant& now, Duration wall);

  // These three are for the control thread, one handover at a time. The first two may throw, and change nothing.
  [[nodiscard]] std::unique_ptr<Https> make_https(std::shared_ptr<const tls::Credentials> credentials,
                                                  tls::BufferPool& ciphertext, const config::Limits& limits);
  // Null if the worker has no TLS yet.
  [[nodiscard]] std::shared_ptr<tls::Papers> make_papers(std::shared_ptr<const tls::Credentials> credentials,
                                                         tls::WallTime now) const;
  void request(Handover& handover) { offered_.store(&handover, std::memory_order_release); }

  // For the control thread, one snapshot at a time.
  void request(Snapshot& snapshot) { wanted_.store(&snapshot, std::memory_order_release); }

  // For any thread.
  [[nodiscard]] Instant turn_began() const { return turn_began_.load(std::memory_order_relaxed); }
  [[nodiscard]] std::size_t open_connections() const { return open_connections_.load(std::memory_order_relaxed); }

 private:
  void adopt(Handover& handover);
  void fill(Snapshot& snapshot);
  void rest(bool worked, drivers::Clock clock, Instant& now);

  Datapath datapath_;
  proxy::Client proxy_;
  http::access::Recorder recorder_;
  http::Responder responder_;
  http::Server http_;
  std::unique_ptr<Https> https_;
  Idler idler_;
  Duration busy_{};
  std::atomic<Instant> turn_began_{never};
  std::atomic<std::size_t> open_connections_{1};  // not zero until it has counted them
  std::atomic<Snapshot*> wanted_{nullptr};
  std::atomic<Handover*> offered_{nullptr};
};

}  // namespace headway::worker
