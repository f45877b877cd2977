// /health, /live and /metrics. They are served by a thread of their own, which needs the control thread only for a
// scrape's figures. The control thread makes and owns it.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <future>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "engine/control/health.hpp"
#include "engine/metrics/http_server.hpp"

namespace headway::metrics {

class Monitor {
 public:
  // Gives the edge's metrics, in Prometheus's text format.
  using Collector = std::function<std::string()>;

  // Answers from the moment it returns, or throws if it cannot listen. A scrape fails if its figures take longer than
  // `patience`, which by default is half of Prometheus's own.
  Monitor(const config::ListenAddress& where, const control::Health& health,
          std::chrono::milliseconds patience = std::chrono::seconds{5});

  // Calls `collect` once if any scrapes are waiting. Call it several times a second, once the edge runs.
  void tend(const Collector& collect);

  [[nodiscard]] std::uint16_t port() const { return port_; }

 private:
  using Clock = std::chrono::steady_clock;

  void keep_off_workers_cores();

  // On its own thread.
  void run(const std::stop_token& stop);
  std::optional<Reply> route(std::string_view path);
  void ask_for_figures();
  std::optional<Reply> settle_scrape();
  [[nodiscard]] Reply page_with(std::string_view figures) const;

  const control::Health& health_;
  std::chrono::milliseconds patience_;
  std::chrono::system_clock::time_point started_ = std::chrono::system_clock::now();
  HttpServer server_;
  std::uint16_t port_;
  bool placed_ = false;

  std::future<std::string> figures_;  // valid while scrapes wait, all of which share it
  Clock::time_point deadline_;

  std::mutex mutex_;
  std::optional<std::promise<std::string>> wanted_;  // under the mutex

  std::jthread thread_;
};

}  // namespace headway::metrics
