#include "engine/tls/buffer_pool.hpp"

#include <algorithm>
#include <cassert>
#include <new>

#include "engine/base/poison.hpp"

namespace headway::tls {
namespace {

constexpr std::size_t slabs_in_block = BufferPool::block_size / BufferPool::slab_size;

constexpr std::size_t slabs_in(std::size_t size) {
  return size / BufferPool::block_size * slabs_in_block + size % BufferPool::block_size / BufferPool::slab_size;
}

}  // namespace

Buffer::Buffer(Slab& slab) : Pin(BufferPool::give_back), slab_(slab) {
  static_assert(sizeof(Buffer) <= headroom);
  hold();
}

BufferPool::BufferPool(MutableBytes memory)
    : memory_(memory), slabs_(slabs_in(memory.size())), reserve_(std::max<std::size_t>(free_slabs() / 16, 4)) {}

Buffer* BufferPool::take(std::size_t size, Claim claim) {
  static constexpr auto strides = [] {
    std::array<std::size_t, buffers_in_slab.size()> each{};
    for (std::size_t i = 0; i < each.size(); ++i) each[i] = slab_size / cache_line / buffers_in_slab[i] * cache_line;
    return each;
  }();
  assert(size <= largest);
  std::uint8_t grade = 0;
  while (strides[grade] < Buffer::headroom + size) ++grade;

  Slab* slab = with_room_[grade].empty() ? open_slab(grade, claim) : &with_room_[grade].front();
  if (slab == nullptr) return nullptr;
  if (++slab->used == buffers_in_slab[grade]) slab->unlink();
  void* place = slab->free;
  if (place != nullptr) {
    slab->free = slab->free->next_free_;
  } else {
    place = std::exchange(slab->uncut, slab->uncut + strides[grade]);
  }
  unpoison(place, Buffer::headroom + size);
  return new (place) Buffer{*slab};
}

Slab* BufferPool::open_slab(std::uint8_t grade, Claim claim) {
  if (free_slabs() <= (claim == Claim::urgent ? 0 : reserve_)) return nullptr;
  Slab* slab = slabs_.create(*this, grade);
  const std::size_t index = slabs_.index_of(slab);
  slab->uncut = &memory_[index / slabs_in_block * block_size + index % slabs_in_block * slab_size];
  with_room_[grade].push_front(*slab);
  return slab;
}

void BufferPool::give_back(Pin& pin) {
  auto& buffer = static_cast<Buffer&>(pin);
  Slab& slab = buffer.slab_;
  const std::size_t stride = slab_size / cache_line / buffers_in_slab[slab.grade] * cache_line;
  poison(&buffer + 1, stride - sizeof buffer);
  if (--slab.used == 0) {
    slab.unlink();
    return slab.pool.slabs_.destroy(&slab);
  }
  buffer.next_free_ = std::exchange(slab.free, &buffer);
  if (!slab.linked()) slab.pool.with_room_[slab.grade].push_front(slab);
}

}  // namespace headway::tls
