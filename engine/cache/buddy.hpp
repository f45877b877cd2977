// Divides the store's arena into blocks whose sizes are powers of two. It is under the store's lock.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/cache/entry.hpp"

namespace headway::cache {

// A block is aligned to its size within the arena, so none crosses a hugepage. Free neighbours merge, which lets memory
// move between sizes. A chunk of the arena is first touched only when nothing that was freed will do.
class BuddyAllocator {
 public:
  static constexpr std::size_t min_block = 512;
  static constexpr std::size_t orders = std::bit_width(chunk_size / min_block);

  static constexpr std::size_t block_size(std::size_t size) { return std::bit_ceil(std::max(size, min_block)); }
  static constexpr std::size_t order_of(std::size_t size) {
    return static_cast<std::size_t>(std::countr_zero(block_size(size) / min_block));
  }

  explicit BuddyAllocator(MutableBytes arena);

  // `size` is at most chunk_size, and allocate() needs can_allocate() to hold.
  [[nodiscard]] bool can_allocate(std::size_t size) const;
  [[nodiscard]] std::uint8_t* allocate(std::size_t size);
  void free(const std::uint8_t* block, std::size_t size);

  [[nodiscard]] std::size_t offset_of(const std::uint8_t* block) const {
    return static_cast<std::size_t>(block - arena_.data());
  }
  [[nodiscard]] PoolUse use() const { return {.used = used_, .capacity = arena_.size()}; }

 private:
  struct FreeBlock : ListHook<BuddyAllocator> {};

  [[nodiscard]] std::size_t smallest_free_order(std::size_t at_least) const;
  void add_free(std::size_t offset, std::size_t order);
  void remove_free(std::size_t offset);

  MutableBytes arena_;
  std::size_t touched_ = 0;
  std::size_t used_ = 0;
  std::array<List<FreeBlock, BuddyAllocator>, orders> free_;
  ZeroedArray<std::uint8_t> free_order_;  // for each min_block: 1 + the order of a free block that starts there
};

}  // namespace headway::cache
