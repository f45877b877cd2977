// A bounded queue of frames from one thread to one other. They are written and read in place, and neither side ever
// waits for the other, even for one that the scheduler has stopped half-way.
#pragma once

#include <atomic>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "engine/base/pages.hpp"
#include "engine/base/units.hpp"

namespace headway::worker {

class FrameRing {  // NOLINT(*-padding): each side writes a line of its own
 public:
  static constexpr std::size_t capacity = 512;

  explicit FrameRing(std::size_t largest_frame) : slot_size_(largest_frame), slots_(capacity * largest_frame) {}

  // For the writer: room for the next frame, which is empty if the ring is full; and then that frame's size.
  [[nodiscard]] MutableBytes back() const {
    const std::size_t written = written_.load(std::memory_order_relaxed);
    return written - read_.load(std::memory_order_acquire) == capacity ? MutableBytes{} : slot(written);
  }
  void push(std::size_t size) {
    assert(size != 0 && size <= slot_size_);
    const std::size_t written = written_.load(std::memory_order_relaxed);
    sizes_[written % capacity] = size;
    written_.store(written + 1, std::memory_order_release);
  }

  // For the reader: the oldest frame, which is empty if there is none; and then to be done with it.
  [[nodiscard]] MutableBytes front() const {
    const std::size_t read = read_.load(std::memory_order_relaxed);
    if (read == written_.load(std::memory_order_acquire)) return {};
    return slot(read).first(sizes_[read % capacity]);
  }
  void pop() { read_.store(read_.load(std::memory_order_relaxed) + 1, std::memory_order_release); }

 private:
  [[nodiscard]] MutableBytes slot(std::size_t count) const {
    return {&slots_[count % capacity * slot_size_], slot_size_};
  }

  std::size_t slot_size_;
  ZeroedArray<std::uint8_t> slots_;
  std::vector<std::size_t> sizes_ = std::vector<std::size_t>(capacity);
  alignas(cache_line) std::atomic<std::size_t> written_{0};
  alignas(cache_line) std::atomic<std::size_t> read_{0};
};

}  // namespace headway::worker
