// A running edge: its hardware, content, workers and service threads. The control thread makes and owns it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <thread>
#include <vector>

#include "engine/base/pages.hpp"
#include "engine/config/changes.hpp"
#include "engine/config/config.hpp"
#include "engine/edge/hardware.hpp"
#include "engine/edge/roster.hpp"
#include "engine/worker/worker.hpp"

namespace headway::edge {

struct ReloadStats {
  std::uint64_t succeeded = 0;
  std::uint64_t failed = 0;
  std::optional<std::chrono::sys_seconds> last_success;
  bool last_failed = false;
  std::size_t need_restart = 0;  // settings, as of the last success
  std::size_t lingering = 0;     // earlier editions of the sites, which responses in progress still use
};

class Edge {
 public:
  // Serves from the moment it returns.
  explicit Edge(const config::Config& config);
  Edge(const Edge&) = delete;
  Edge& operator=(const Edge&) = delete;
  ~Edge() { stop(); }

  // Puts in force as much of `wanted` as needs no restart, and returns once every worker has. If it throws, nothing has
  // changed.
  config::Changes reload(const config::Config& wanted);
  void count_failed_reload() {
    ++reloads_.failed;
    reloads_.last_failed = true;
  }
  [[nodiscard]] ReloadStats reloads() const;

  // Follows the links and the wall clock, and frees old settings. Call it several times a second.
  void tend();

  // One for each worker, with up to `connections` rows in each. Throws if a worker is stalled.
  std::deque<worker::Snapshot> snapshots(std::size_t connections);
  // The same, but absent if one is.
  std::optional<std::deque<worker::Snapshot>> try_snapshots(std::size_t connections);

  // From now on the workers refuse new connections, and end the others as they fall idle.
  void wind_down() { orders_.wind_down = true; }
  // After that: how many are left that are worth waiting for.
  [[nodiscard]] std::size_t open_connections() const;

  // How long the slowest worker has been in its turn. Any thread may ask.
  [[nodiscard]] Duration longest_silence() const;

  // The settings in force. A reload replaces them, so no other thread may read them and no reference may be kept.
  [[nodiscard]] const config::Config& config() const { return config_; }
  [[nodiscard]] const Hardware& hardware() const { return hardware_; }
  [[nodiscard]] origin::FileStats file_stats() const { return files_.stats(); }
  [[nodiscard]] proxy::ProxyService& proxy() { return proxy_; }
  [[nodiscard]] http::access::Service& access_log() { return access_log_; }
  // In the order of the configuration.
  [[nodiscard]] std::span<const http::Site> sites() const { return roster_.sites(); }
  [[nodiscard]] const http::Route* route_to(std::string_view host) const { return roster_.route_to(host); }
  [[nodiscard]] const tcp::FallbackTable& fallbacks() const { return fallbacks_; }
  [[nodiscard]] Instant now() const { return Instant{clock_.now()}; }
  [[nodiscard]] Duration uptime() const { return clock_.now() - started_; }

 private:
  void start();
  void stop();
  [[nodiscard]] tls::BufferPool& late_ciphertext(std::size_t worker);
  void prepare_tls(const config::Config& next, std::deque<worker::Handover>& handovers, tls::WallTime now);
  [[nodiscard]] bool await_snapshots() const;
  void hand_over(const config::Config& next, std::deque<worker::Handover>& handovers);

  config::Config config_;
  Hardware hardware_;
  drivers::Clock clock_;
  Duration started_;
  std::vector<bool> links_up_;
  std::vector<tcp::PortSettings> tcp_settings_;
  tcp::Secrets secrets_ = tcp::Secrets::random();
  tcp::FallbackTable fallbacks_;
  cache::Store store_;
  origin::FileService files_;
  proxy::ProxyService proxy_;
  http::access::Service access_log_;
  Roster roster_;
  std::deque<Pages> late_memory_;           // for ciphertext, if TLS began with a reload
  std::deque<tls::BufferPool> ciphertext_;  // for each worker, if any listener has TLS
  bool has_https_ = false;
  ReloadStats reloads_;
  worker::Orders orders_;
  std::deque<worker::Snapshot> asked_for_;  // a stalled worker fills its own in when it runs again
  std::vector<std::unique_ptr<worker::Worker>> workers_;
  std::jthread file_thread_;
  std::jthread proxy_thread_;
  std::vector<drivers::Lcore> worker_threads_;
};

}  // namespace headway::edge
