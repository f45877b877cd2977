// Signals as something to ask for, rather than to be interrupted by.
#pragma once

#include <chrono>
#include <csignal>
#include <initializer_list>
#include <optional>

namespace headway::control {

// Make it before any thread starts, so that all inherit the mask and no worker is ever interrupted.
class Signals {
 public:
  Signals(std::initializer_list<int> wanted) {
    sigemptyset(&set_);
    for (const int signal : wanted) sigaddset(&set_, signal);
    pthread_sigmask(SIG_BLOCK, &set_, nullptr);
  }

  // One that has arrived, or that does within `patience`.
  [[nodiscard]] std::optional<int> take(std::chrono::nanoseconds patience = {}) const {
    const auto whole = std::chrono::floor<std::chrono::seconds>(patience);
    const timespec wait{.tv_sec = whole.count(), .tv_nsec = (patience - whole).count()};
    const int signal = sigtimedwait(&set_, nullptr, &wait);
    return signal > 0 ? std::optional{signal} : std::nullopt;
  }

 private:
  sigset_t set_{};
};

}  // namespace headway::control
