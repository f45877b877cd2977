// References to immutable bytes, which is all that a send queue or a transmit ring holds.
#pragma once

#include <atomic>
#include <cassert>
#include <cstdint>

#include "engine/base/units.hpp"

namespace headway {

// One worker's count of its references to one piece of memory. Only that worker changes it, so a change is a plain
// store to a cache line that stays put. Another thread may ask whether it is held.
class Pin {
 public:
  using OnRelease = void (*)(Pin&);

  // For shared content, whose owner polls held().
  Pin() = default;
  // For a worker's own buffer: `on_release` runs when the last reference goes.
  explicit Pin(OnRelease on_release) : on_release_(on_release) {}

  void hold() { count_.store(count_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed); }

  void release() {
    const std::uint32_t count = count_.load(std::memory_order_relaxed);
    assert(count > 0);
    count_.store(count - 1, std::memory_order_release);
    if (count == 1 && on_release_ != nullptr) on_release_(*this);
  }

  [[nodiscard]] bool held() const { return count_.load(std::memory_order_acquire) != 0; }

 private:
  std::atomic<std::uint32_t> count_{0};
  OnRelease on_release_ = nullptr;
};

// Bytes that stay as they are while `pin` is held. A Slice itself holds nothing: whoever keeps one calls hold().
struct Slice {
  ByteView bytes;
  Pin* pin = nullptr;  // null for static storage
};

}  // namespace headway
