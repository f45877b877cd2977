// The access log's thread, which turns the workers' entries into lines. The control thread owns it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>
#include <thread>
#include <utility>

#include "engine/http/access/backlog.hpp"
#include "engine/http/access/feed.hpp"
#include "engine/http/access/settings.hpp"

namespace headway::http::access {

// Settings that have proved usable.
struct Destination {
  // Throws as File does.
  explicit Destination(Settings its_settings)
      : settings(std::move(its_settings)), file(settings.path ? std::make_unique<File>(*settings.path) : nullptr) {}

  Settings settings;
  std::unique_ptr<File> file;
};

// It starts switched off, with no thread. Its destructor writes what is left, so the workers must have stopped by then.
class Service {
 public:
  using Warn = std::function<void(std::string_view)>;

  // Either thread may call `warn`.
  Service(std::size_t workers, Feed::Size size, Warn warn);

  [[nodiscard]] Feed& feed(std::size_t worker) { return feeds_[worker]; }
  void direct_to(Destination destination);
  // If the path cannot be opened, it warns and keeps the file that it has.
  void reopen();

 private:
  using Clock = std::chrono::steady_clock;

  void run(const std::stop_token& stop);
  bool collect();
  bool take_entries();
  std::error_code write();
  std::error_code flush(Clock::time_point deadline);
  void tell_of_losses(std::error_code error);
  void finish();

  std::deque<Feed> feeds_;
  Warn warn_;
  Settings settings_;
  std::mutex mutex_;
  std::optional<Destination> next_;  // under mutex_; it has a file
  bool switched_off_ = false;        // likewise, and it happened after next_

  // The thread's.
  Backlog backlog_;
  std::size_t next_feed_ = 0;
  std::optional<Clock::time_point> closing_by_;  // while the rings are emptied into a log that has been switched off
  std::uint64_t losses_told_ = 0;
  Clock::time_point quiet_until_;
  std::jthread thread_;
};

}  // namespace headway::http::access
