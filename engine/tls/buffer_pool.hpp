// Buffers for records, in a few sizes, cut from memory that the pool is given. One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "drivers/cipher/record.hpp"
#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"

namespace headway::tls {

struct Slab;

// It starts with one reference, which is its taker's, and returns to its pool when the last one goes.
class Buffer : public Pin {
 public:
  // Its bytes follow it in memory, placed so that what comes after a record's header starts a cache line.
  static constexpr std::size_t headroom = cache_line - cipher::header_size;

  explicit Buffer(Slab& slab);

  // No more than were asked for.
  [[nodiscard]] MutableBytes first(std::size_t size) {
    return {reinterpret_cast<std::uint8_t*>(this) + headroom, size};
  }

 private:
  friend class BufferPool;

  Slab& slab_;
  Buffer* next_free_ = nullptr;
};

class BufferPool;

// Tags the lists of slabs that have a free buffer.
struct WithRoom {};

// Room for one full record, or for several smaller buffers of one size.
struct Slab : ListHook<WithRoom> {
  Slab(BufferPool& its_pool, std::uint8_t its_grade) : pool(its_pool), grade(its_grade) {}

  BufferPool& pool;
  std::uint8_t* uncut = nullptr;
  Buffer* free = nullptr;
  std::uint8_t grade;
  std::uint8_t used = 0;
};

// An empty slab can serve any size. The one freed last is used first, so only the high-water mark becomes resident, and
// a record is written where the CPU's cache still has the one before.
class BufferPool {
 public:
  static constexpr std::size_t slab_size = 261 * cache_line;
  static constexpr std::size_t largest = slab_size - Buffer::headroom;
  static_assert(largest >= cipher::max_record);
  // No buffer crosses a multiple of this from the start of the memory, where a device may see a gap.
  static constexpr std::size_t block_size = std::size_t{2} << 20U;

  // A sixteenth of the slabs is kept for what is small and brief, so that it need not wait behind bulk.
  enum class Claim : std::uint8_t { ordinary, urgent };

  // `memory` starts a cache line. It and the pool must outlive every buffer, and so every packet in a device.
  explicit BufferPool(MutableBytes memory);
  BufferPool(const BufferPool&) = delete;
  BufferPool& operator=(const BufferPool&) = delete;
  ~BufferPool() = default;

  // Null if there is no room. `size` is at most `largest`.
  [[nodiscard]] Buffer* take(std::size_t size, Claim claim);

  [[nodiscard]] std::size_t free_slabs() const { return slabs_.available(); }
  // In bytes, of whole slabs.
  [[nodiscard]] PoolUse use() const {
    return {.used = slabs_.use().used * slab_size, .capacity = slabs_.use().capacity * slab_size};
  }

 private:
  friend class Buffer;

  // For each grade. They suit an alert, a short head, one segment, two, five, and a full record.
  static constexpr std::array<std::uint8_t, 6> buffers_in_slab{130, 32, 10, 5, 2, 1};

  [[nodiscard]] Slab* open_slab(std::uint8_t grade, Claim claim);
  static void give_back(Pin& pin);

  MutableBytes memory_;
  Pool<Slab> slabs_;
  std::size_t reserve_;
  std::array<List<Slab, WithRoom>, buffers_in_slab.size()> with_room_;
};

}  // namespace headway::tls
