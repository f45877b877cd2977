#include "engine/http/access/service.hpp"

#include <fmt/core.h>
#include <pthread.h>

#include <csignal>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "engine/base/thread.hpp"

namespace headway::http::access {
namespace {

using namespace std::chrono_literals;

// A worker makes no system call, so it cannot wake the thread.
constexpr auto nap = 10ms;
constexpr auto time_between_warnings = 60s;
// For a pipe's reader, at the exit or when the log is switched off.
constexpr auto last_patience = 1s;
constexpr auto longest_finish = 5s;

// A reader that has gone and a limit on file size are then errors like any other.
void block_write_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

}  // namespace

Service::Service(std::size_t workers, Feed::Size size, Warn warn) : warn_(std::move(warn)) {
  for (std::size_t i = 0; i < workers; ++i) feeds_.emplace_back(size);
}

void Service::direct_to(Destination destination) {
  settings_ = destination.settings;
  {
    const std::scoped_lock lock{mutex_};
    switched_off_ = !destination.file;
    if (!switched_off_) next_ = std::move(destination);
  }
  for (Feed& each : feeds_) each.on = settings_.path.has_value();
  if (settings_.path && !thread_.joinable()) {
    thread_ = start_thread("access-log", [this](const std::stop_token& stop) { run(stop); });
  }
}

void Service::reopen() {
  try {
    direct_to(Destination{settings_});
  } catch (const std::runtime_error& error) {
    warn_(fmt::format("{}. Lines still go to the old file", error.what()));
  }
}

void Service::run(const std::stop_token& stop) {
  block_write_signals();
  while (!stop.stop_requested()) {
    const bool more = collect();
    const std::error_code error = closing_by_ ? flush(*closing_by_) : write();
    if (more) continue;
    if (std::exchange(closing_by_, std::nullopt)) backlog_.direct_to(nullptr, {});
    if (error || backlog_.empty()) {
      std::this_thread::sleep_for(nap);
    } else {
      std::ignore = backlog_.file()->ready(nap);
    }
  }
  finish();
}

// True if there may be more. The lock sees to it that no request made after direct_to() goes to the old file. Nothing
// that can block is done under it.
bool Service::collect() {
  std::unique_lock lock{mutex_};
  if (std::optional<Destination> next = std::exchange(next_, std::nullopt)) {
    lock.unlock();
    closing_by_.reset();
    backlog_.direct_to(std::move(next->file), next->settings.format);
    return true;
  }
  if (std::exchange(switched_off_, false)) closing_by_ = Clock::now() + longest_finish;
  return take_entries();
}

// The feeds take turns, so that one with long lines cannot keep the others waiting.
bool Service::take_entries() {
  constexpr std::size_t most_of_each = 1024;
  bool more = false;
  for (std::size_t turn = 0; turn < feeds_.size() && !backlog_.must_write(); ++turn) {
    Feed& feed = feeds_[next_feed_];
    next_feed_ = (next_feed_ + 1) % feeds_.size();
    std::size_t count = 0;
    for (Entry* entry = nullptr; count < most_of_each && !backlog_.must_write() && feed.ended.pop(entry); ++count) {
      backlog_.add(*entry);
      std::ignore = feed.spent.push(entry);  // the worker sends no more than this ring can take back
    }
    more = more || count == most_of_each;
  }
  return more || backlog_.must_write();
}

std::error_code Service::write() {
  const std::error_code error = backlog_.write();
  feeds_.front().lines_written.store(backlog_.written(), std::memory_order_relaxed);
  feeds_.front().lines_lost.store(backlog_.lost(), std::memory_order_relaxed);
  if (backlog_.lost() > losses_told_ && Clock::now() >= quiet_until_) {
    quiet_until_ = Clock::now() + time_between_warnings;
    tell_of_losses(error);
  }
  return error;
}

std::error_code Service::flush(Clock::time_point deadline) {
  std::error_code error = write();
  while (!error && !backlog_.empty() && Clock::now() < deadline && backlog_.file()->ready(last_patience))
    error = write();
  return error;
}

// Standard error may be the very pipe that is stuck.
void Service::tell_of_losses(std::error_code error) {
  if (backlog_.file() == nullptr || !File::standard_error_ready()) return;
  warn_(fmt::format("access_log: lines lost: {}; {}: {}", backlog_.lost() - losses_told_, backlog_.file()->path(),
                    error ? error.message() : "it did not take them in time"));
  losses_told_ = backlog_.lost();
}

void Service::finish() {
  const Clock::time_point deadline = Clock::now() + longest_finish;
  std::error_code error;
  for (bool more = true; more;) {
    more = collect();
    error = flush(deadline);
  }
  backlog_.abandon();
  if (backlog_.lost() > losses_told_) tell_of_losses(error);
}

}  // namespace headway::http::access
