#include "engine/control/supervisor.hpp"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

#include <chrono>
#include <cstdint>
#include <string>

namespace headway::control {
namespace {

// For closing the devices and giving back the memory.
constexpr Duration time_to_exit = std::chrono::seconds{10};

// A supervisor that does not listen is no reason to stop serving.
void notify(const std::string& lines) {
  sd_notify(0, lines.c_str());
}

std::int64_t whole_microseconds(Duration time) {
  return time / std::chrono::microseconds{1};
}

}  // namespace

Supervisor::Supervisor() {
  std::uint64_t deadline = 0;
  if (sd_watchdog_enabled(0, &deadline) > 0) interval_ = std::chrono::microseconds{deadline} / 4;
}

void Supervisor::ready() {
  notify("READY=1\nSTATUS=serving");
}

void Supervisor::reloading() {
  notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}",
                     whole_microseconds(std::chrono::steady_clock::now().time_since_epoch())));
}

void Supervisor::stopping(Duration within) {
  notify(fmt::format("STOPPING=1\nSTATUS=draining\nEXTEND_TIMEOUT_USEC={}", whole_microseconds(within + time_to_exit)));
}

void Supervisor::feed_watchdog(Instant now) {
  if (interval_ == Duration{} || now < next_) return;
  next_ = now + interval_;
  notify("WATCHDOG=1");
}

}  // namespace headway::control
