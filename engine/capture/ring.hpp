// A bounded queue of captured packets, from one worker to the `headway ctl` process, in memory that both have mapped.
// The writer takes only one number from that memory, and is safe whatever its value.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>

#include "drivers/port_watch.hpp"
#include "engine/base/units.hpp"
#include "engine/capture/limits.hpp"

namespace headway::capture {

// Its packet's bytes follow it.
struct alignas(8) Record {
  std::uint64_t ticks = 0;
  std::uint64_t dropped = 0;  // by this ring, ever, before this packet
  std::uint32_t captured = 0;
  std::uint32_t length = 0;
  std::uint16_t segment_size = 0;
  drivers::Direction direction = drivers::Direction::in;
  bool lacks_checksums = false;

  [[nodiscard]] std::span<const std::uint8_t> bytes() const {
    return {reinterpret_cast<const std::uint8_t*>(this + 1), captured};
  }
};

// The start of a ring's memory, which begins as zeros. Positions count bytes, and never wrap.
struct RingState {
  alignas(cache_line) std::atomic<std::uint64_t> written;
  std::atomic<std::uint64_t> dropped;
  std::atomic<std::uint64_t> reached;  // no record still to come has fewer ticks
  alignas(cache_line) std::atomic<std::uint64_t> read;
};

// A record is never split: one that starts near the end runs on into spare room, and the next starts as if it had
// wrapped.
class RingMemory {
 public:
  // `capacity` is a power of two.
  static constexpr std::size_t size_for(std::size_t capacity) { return overhead + capacity; }

  explicit RingMemory(std::span<std::uint8_t> memory) : memory_(memory) {}

  [[nodiscard]] RingState& state() const { return *reinterpret_cast<RingState*>(memory_.data()); }
  [[nodiscard]] std::size_t capacity() const { return memory_.size() - overhead; }
  [[nodiscard]] Record* at(std::uint64_t position) const {
    return reinterpret_cast<Record*>(&memory_[sizeof(RingState) + (position & (capacity() - 1))]);
  }
  static constexpr std::size_t room_for(std::size_t captured) {
    return (sizeof(Record) + captured + alignof(Record) - 1) & ~(alignof(Record) - 1);
  }

 private:
  static constexpr std::size_t overhead = sizeof(RingState) + cache_line + longest_frame;
  static_assert(sizeof(Record) <= cache_line);

  std::span<std::uint8_t> memory_;
};

class RingWriter {
 public:
  explicit RingWriter(RingMemory memory) : memory_(memory) {}

  // Has `fill` write the packet's bytes, or counts a drop.
  template <typename Fill>
  void push(Record record, Fill fill) {
    RingState& state = memory_.state();
    const std::uint64_t end = written_ + RingMemory::room_for(record.captured);
    if (end - state.read.load(std::memory_order_acquire) > memory_.capacity()) {
      return state.dropped.store(++dropped_, std::memory_order_relaxed);
    }
    record.dropped = dropped_;
    Record* place = memory_.at(written_);
    *place = record;
    fill(std::span{reinterpret_cast<std::uint8_t*>(place + 1), record.captured});
    written_ = end;
    state.written.store(end, std::memory_order_release);
  }
  void reach(std::uint64_t ticks) { memory_.state().reached.store(ticks, std::memory_order_release); }

 private:
  RingMemory memory_;
  std::uint64_t written_ = 0;
  std::uint64_t dropped_ = 0;
};

class RingReader {
 public:
  explicit RingReader(RingMemory memory) : memory_(memory) {}

  // Null if it is empty. Valid until pop().
  [[nodiscard]] const Record* front() {
    if (read_ == written_) written_ = memory_.state().written.load(std::memory_order_acquire);
    return read_ == written_ ? nullptr : memory_.at(read_);
  }
  void pop() {
    read_ += RingMemory::room_for(memory_.at(read_)->captured);
    memory_.state().read.store(read_, std::memory_order_release);
  }
  [[nodiscard]] std::uint64_t reached() const { return memory_.state().reached.load(std::memory_order_acquire); }
  [[nodiscard]] std::uint64_t dropped() const { return memory_.state().dropped.load(std::memory_order_relaxed); }

 private:
  RingMemory memory_;
  std::uint64_t read_ = 0;
  std::uint64_t written_ = 0;  // as last seen
};

}  // namespace headway::capture
