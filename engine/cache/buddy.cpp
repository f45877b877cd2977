#include "engine/cache/buddy.hpp"

#include <cassert>
#include <new>

#include "engine/base/poison.hpp"

namespace headway::cache {

BuddyAllocator::BuddyAllocator(MutableBytes arena)
    : arena_(arena.first(arena.size() / chunk_size * chunk_size)), free_order_(arena_.size() / min_block) {}

bool BuddyAllocator::can_allocate(std::size_t size) const {
  return touched_ < arena_.size() || smallest_free_order(order_of(size)) < orders;
}

std::uint8_t* BuddyAllocator::allocate(std::size_t size) {
  assert(size <= chunk_size && can_allocate(size));
  const std::size_t wanted = order_of(size);
  std::size_t order = smallest_free_order(wanted);
  std::size_t offset = touched_;
  if (order < orders) {
    offset = offset_of(reinterpret_cast<const std::uint8_t*>(&free_[order].front()));
    remove_free(offset);
  } else {
    order = orders - 1;
    touched_ += chunk_size;
  }
  while (order > wanted) {
    --order;
    add_free(offset + (min_block << order), order);
  }
  used_ += block_size(size);
  unpoison(&arena_[offset], block_size(size));
  return &arena_[offset];
}

void BuddyAllocator::free(const std::uint8_t* block, std::size_t size) {
  used_ -= block_size(size);
  poison(block, block_size(size));
  std::size_t offset = offset_of(block);
  std::size_t order = order_of(size);
  for (; order + 1 < orders; ++order) {
    const std::size_t buddy = offset ^ (min_block << order);
    if (free_order_[buddy / min_block] != order + 1) break;
    remove_free(buddy);
    offset = std::min(offset, buddy);
  }
  add_free(offset, order);
}

std::size_t BuddyAllocator::smallest_free_order(std::size_t at_least) const {
  std::size_t order = at_least;
  while (order < orders && free_[order].empty()) ++order;
  return order;
}

void BuddyAllocator::add_free(std::size_t offset, std::size_t order) {
  unpoison(&arena_[offset], sizeof(FreeBlock));
  free_[order].push_back(*new (&arena_[offset]) FreeBlock);
  free_order_[offset / min_block] = static_cast<std::uint8_t>(order + 1);
}

void BuddyAllocator::remove_free(std::size_t offset) {
  std::launder(reinterpret_cast<FreeBlock*>(&arena_[offset]))->unlink();
  poison(&arena_[offset], sizeof(FreeBlock));
  free_order_[offset / min_block] = 0;
}

}  // namespace headway::cache
