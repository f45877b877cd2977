// A bounded pool of objects of one type, with no call to malloc after start-up. One thread owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include "engine/base/pages.hpp"
#include "engine/base/poison.hpp"

namespace headway {

struct PoolUse {
  std::size_t used = 0;
  std::size_t capacity = 0;
};

// The slot freed last is reused first, so the resident part is the high-water mark and stays warm in the cache.
// Objects that are still alive when the pool goes are not destroyed.
template <typename T>
class Pool {
 public:
  explicit Pool(std::size_t capacity) : slots_(capacity) {}

  // Null when the pool is exhausted. With no arguments, T is default-initialised: a buffer is not cleared.
  template <typename... Args>
  [[nodiscard]] T* create(Args&&... args) {
    void* slot = take();
    if (slot == nullptr) return nullptr;
    if constexpr (sizeof...(Args) == 0) {
      return new (slot) T;
    } else {
      return new (slot) T{std::forward<Args>(args)...};
    }
  }

  void destroy(T* object) {
    std::destroy_at(object);
    std::memcpy(static_cast<void*>(object), static_cast<const void*>(&free_), sizeof free_);
    poison(object, sizeof(T));
    free_ = object;
    --used_;
  }

  [[nodiscard]] std::uint32_t index_of(const T* object) const {
    return static_cast<std::uint32_t>(reinterpret_cast<const Slot*>(object) - slots_.data());
  }
  // The slot must hold an object.
  T& operator[](std::uint32_t index) const { return *std::launder(reinterpret_cast<T*>(&slots_[index])); }

  [[nodiscard]] std::size_t available() const { return slots_.size() - used_; }
  [[nodiscard]] bool over_half_used() const { return available() < used_; }
  [[nodiscard]] PoolUse use() const { return {.used = used_, .capacity = slots_.size()}; }

 private:
  static_assert(sizeof(T) >= sizeof(void*), "a free slot holds the link to the next");
  struct alignas(T) Slot {
    std::array<std::byte, sizeof(T)> bytes;
  };

  void* take() {
    if (used_ == slots_.size()) return nullptr;
    ++used_;
    if (free_ == nullptr) return &slots_[used_ - 1];
    void* slot = free_;
    unpoison(slot, sizeof(T));
    std::memcpy(static_cast<void*>(&free_), slot, sizeof free_);
    return slot;
  }

  ZeroedArray<Slot> slots_;
  void* free_ = nullptr;
  std::size_t used_ = 0;
};

}  // namespace headway
