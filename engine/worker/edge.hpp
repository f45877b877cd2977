// A running edge: its hardware, content, workers and service threads. The control thread makes and owns it.
#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <span>
#include <string_view>
#include <thread>
#include <vector>

#include "engine/config/config.hpp"
#include "engine/worker/hardware.hpp"
#include "engine/worker/worker.hpp"

namespace headway::worker {

class Edge {
 public:
  // Serves from the moment it returns. `config` outlives it.
  explicit Edge(const config::Config& config);
  Edge(const Edge&) = delete;
  Edge& operator=(const Edge&) = delete;
  ~Edge() { stop(); }

  // Follows the links and the wall clock. Call it several times a second.
  void tend();

  // One for each worker, with up to `connections` rows in each.
  std::deque<Snapshot> snapshots(std::size_t connections);

  // From now on the workers refuse new connections, and end the others as they fall idle.
  void wind_down() { orders_.wind_down = true; }
  // After that: how many are left that are worth waiting for.
  [[nodiscard]] std::size_t open_connections() const;

  // How long the slowest worker has been in its turn. Any thread may ask.
  [[nodiscard]] Duration longest_silence() const;

  [[nodiscard]] const config::Config& config() const { return config_; }
  [[nodiscard]] const Hardware& hardware() const { return hardware_; }
  [[nodiscard]] origin::FileStats file_stats() const { return files_.stats(); }
  [[nodiscard]] proxy::ProxyService& proxy() { return proxy_; }
  // In the order of the configuration.
  [[nodiscard]] std::span<const http::Site> sites() const { return sites_; }
  [[nodiscard]] const http::Route* route_to(std::string_view host) const { return routes_.find(host); }
  [[nodiscard]] const tcp::FallbackTable& fallbacks() const { return fallbacks_; }
  [[nodiscard]] Instant now() const { return Instant{clock_.now()}; }
  [[nodiscard]] Duration uptime() const { return clock_.now() - started_; }

 private:
  void start();
  void stop();

  const config::Config& config_;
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
  std::vector<http::Site> sites_;
  http::SiteTable routes_;
  std::deque<tls::BufferPool> ciphertext_;  // for each worker, if any listener has TLS
  Orders orders_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::jthread file_thread_;
  std::jthread proxy_thread_;
  std::vector<drivers::Lcore> worker_threads_;
};

}  // namespace headway::worker
