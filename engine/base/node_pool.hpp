// Lets std::map and std::set take their nodes from a bounded pool, and not from malloc. One thread owns it.
#pragma once

#include <array>
#include <cassert>
#include <cstddef>

#include "engine/base/pool.hpp"

namespace headway {

// Room for a value, three links and a colour.
template <typename Value>
struct alignas(Value) alignas(void*) NodeSpace {
  std::array<std::byte, sizeof(Value) + 4 * sizeof(void*)> bytes;
};

template <typename Value>
using NodePool = Pool<NodeSpace<Value>>;

// A container cannot be told that there is no node, so its owner looks at the pool before each insertion.
template <typename T, typename Value>
class NodeAllocator {
 public:
  using value_type = T;

  explicit NodeAllocator(NodePool<Value>& pool) : pool_(&pool) {}
  template <typename Other>
  explicit(false) NodeAllocator(const NodeAllocator<Other, Value>& other) : pool_(other.pool_) {}

  T* allocate([[maybe_unused]] std::size_t count) {
    static_assert(sizeof(T) <= sizeof(NodeSpace<Value>) && alignof(T) <= alignof(NodeSpace<Value>));
    assert(count == 1 && pool_->available() > 0);
    return reinterpret_cast<T*>(pool_->create());
  }
  void deallocate(T* node, std::size_t /*count*/) { pool_->destroy(reinterpret_cast<NodeSpace<Value>*>(node)); }

  friend bool operator==(const NodeAllocator&, const NodeAllocator&) = default;

 private:
  template <typename, typename>
  friend class NodeAllocator;

  NodePool<Value>* pool_;
};

}  // namespace headway
