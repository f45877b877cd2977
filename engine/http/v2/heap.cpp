#include "engine/http/v2/heap.hpp"

#include <bit>
#include <cstring>

#include "engine/base/poison.hpp"

namespace headway::http::v2 {
namespace {

struct SizeClass {
  std::size_t index;
  std::size_t size;
};

// Sizes go up by 16 as far as 128, and from there in four steps to each doubling.
constexpr SizeClass size_class(std::size_t size) {
  const std::size_t last = std::max<std::size_t>(size, 1) - 1;
  const auto shift = static_cast<std::size_t>(std::bit_width(last | 64U)) - 3;
  return {.index = (4 * (shift - 4)) + (last >> shift), .size = ((last >> shift) + 1) << shift};
}

}  // namespace

void* Heap::allocate(std::size_t size) {
  static_assert(size_class(slab_size).index + 1 == size_classes);
  if (size > slab_size) return nullptr;
  const SizeClass wanted = size_class(size);
  List<Slab, Heap>& with_room = with_room_[wanted.index];
  if (with_room.empty()) {
    Slab* fresh = slabs_.create();
    if (fresh == nullptr) return nullptr;
    fresh->block_size = static_cast<std::uint32_t>(wanted.size);
    with_room.push_front(*fresh);
  }

  Slab& slab = with_room.front();
  void* block = slab.freed;
  if (block != nullptr) {
    unpoison(block, sizeof slab.freed);
    std::memcpy(static_cast<void*>(&slab.freed), block, sizeof slab.freed);
  } else {
    block = &blocks_[(slabs_.index_of(&slab) * slab_size) + slab.used];
  }
  unpoison(block, slab.block_size);
  slab.used += slab.block_size;
  used_ += slab.block_size;
  if (slab.used + slab.block_size > slab_size) slab.unlink();
  return block;
}

// A size's last slab is kept while there are plenty, since most sizes are taken and given back with every request.
void Heap::free(void* block) {
  Slab& slab = slab_of(block);
  std::memcpy(block, static_cast<const void*>(&slab.freed), sizeof slab.freed);
  poison(block, slab.block_size);
  slab.freed = block;
  slab.used -= slab.block_size;
  used_ -= slab.block_size;
  if (slab.linked() && slab.used > 0) return;

  List<Slab, Heap>& with_room = with_room_[size_class(slab.block_size).index];
  if (!slab.linked()) with_room.push_front(slab);
  if (slab.used == 0 && (&with_room.front() != &with_room.back() || slabs_.available() < slabs_.use().used)) {
    slab.unlink();
    slabs_.destroy(&slab);
  }
}

void* Budget::allocate(std::size_t size) {
  if (size > Heap::slab_size || used_ + size > limit_) {
    counters_.add(Event::memory_limit);
    return nullptr;
  }
  void* block = heap_.allocate(size);
  if (block == nullptr) {
    counters_.add(Event::no_memory);
    return nullptr;
  }
  used_ += heap_.size_of(block);
  return block;
}

void* Budget::reallocate(void* block, std::size_t size) {
  if (block == nullptr) return allocate(size);
  if (size <= heap_.size_of(block)) return block;
  void* larger = allocate(size);
  if (larger == nullptr) return nullptr;
  std::memcpy(larger, block, heap_.size_of(block));
  free(block);
  return larger;
}

void Budget::free(void* block) {
  if (block == nullptr) return;
  used_ -= heap_.size_of(block);
  heap_.free(block);
}

}  // namespace headway::http::v2
