// Bounded memory in blocks of any size, which is what nghttp2 asks for. One worker owns each object here.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "engine/base/counters.hpp"
#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/http/v2/events.hpp"

namespace headway::http::v2 {

// A slab holds blocks of one size, so a block needs no header. An empty slab can take another size.
class Heap {
 public:
  static constexpr std::size_t slab_size = std::size_t{128} * 1024;

  explicit Heap(std::size_t size) : slabs_(size / slab_size), blocks_(size / slab_size * slab_size) {}

  // Null if there is no room, or if it is more than a slab.
  [[nodiscard]] void* allocate(std::size_t size);
  void free(void* block);
  // At least what was asked for.
  [[nodiscard]] std::size_t size_of(const void* block) const { return slab_of(block).block_size; }

  // First what can be done without is refused, and then new connections. The rest is for those that are open.
  [[nodiscard]] bool scarce() const { return slabs_.available() < slabs_.use().capacity / 4; }
  [[nodiscard]] bool nearly_full() const { return slabs_.available() < slabs_.use().capacity / 8; }
  [[nodiscard]] PoolUse use() const { return {.used = used_, .capacity = blocks_.size()}; }

 private:
  static constexpr std::size_t size_classes = 48;

  struct Slab : ListHook<Heap> {
    void* freed = nullptr;  // each holds the link to the next
    std::uint32_t block_size = 0;
    std::uint32_t used = 0;  // in bytes
  };

  [[nodiscard]] Slab& slab_of(const void* block) const {
    return slabs_[static_cast<std::uint32_t>(
        static_cast<std::size_t>(static_cast<const std::byte*>(block) - blocks_.data()) / slab_size)];
  }

  Pool<Slab> slabs_;
  ZeroedArray<std::byte> blocks_;
  std::array<List<Slab, Heap>, size_classes> with_room_;
  std::size_t used_ = 0;
};

// One connection's share of the heap. It counts each refusal.
class Budget {
 public:
  Budget(Heap& heap, std::size_t limit, Counters<Event>& counters) : heap_(heap), counters_(counters), limit_(limit) {}

  [[nodiscard]] void* allocate(std::size_t size);
  // As C's functions of these names do.
  [[nodiscard]] void* reallocate(void* block, std::size_t size);
  void free(void* block);

  // Whether what is left should be kept for nghttp2, to which a refusal is fatal.
  [[nodiscard]] bool tight() const { return used_ > limit_ / (heap_.scarce() ? 8 : 2); }
  // Whether there is room for what can be done without. That stops well short of making it tight.
  [[nodiscard]] bool ample() const { return used_ <= limit_ / 8 && !heap_.scarce(); }

 private:
  Heap& heap_;
  Counters<Event>& counters_;
  std::size_t limit_;
  std::size_t used_ = 0;
};

// A growing array of plain values, which takes no memory until it has one.
template <typename T>
class Array {
 public:
  explicit Array(Budget& budget) : budget_(budget) {}
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() { clear(); }

  [[nodiscard]] std::span<T> view() const { return {items_, size_}; }
  [[nodiscard]] bool empty() const { return size_ == 0; }

  // Where to put `count` more. Null if there is no room.
  [[nodiscard]] T* extend(std::size_t count) {
    if (size_ + count > capacity_) {
      const std::size_t capacity = std::max(size_ + count + (capacity_ / 2), first_block / sizeof(T));
      void* larger = budget_.reallocate(items_, capacity * sizeof(T));
      if (larger == nullptr) return nullptr;
      items_ = static_cast<T*>(larger);
      capacity_ = capacity;
    }
    size_ += count;
    return items_ + size_ - count;
  }

  void truncate(std::size_t size) { size_ = size; }

  void clear() {
    if (items_ != nullptr) budget_.free(std::exchange(items_, nullptr));
    size_ = capacity_ = 0;
  }

  // Both have the same budget.
  void swap(Array& other) noexcept {
    std::swap(items_, other.items_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

 private:
  static constexpr std::size_t first_block = 1024;

  Budget& budget_;
  T* items_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace headway::http::v2
