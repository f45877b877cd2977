// What lies between one worker and the access log's thread. Entries cross as pointers, and come back to be freed.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "engine/base/ring.hpp"
#include "engine/http/access/entry.hpp"
#include "engine/http/v2/heap.hpp"

namespace headway::http::access {

struct Feed {
  struct Size {
    // Memory is touched only as it is used.
    static Size for_connections(std::size_t connections) {
      return {.memory = (std::size_t{64} << 20U) + (512 * connections)};
    }

    std::size_t memory = 0;
    std::size_t ring = 65'536;
  };

  explicit Feed(Size size) : capacity(size.ring), heap(size.memory), ended(size.ring), spent(size.ring) {}

  const std::size_t capacity;  // of the two rings together
  v2::Heap heap;               // the worker's alone
  Ring<Entry*> ended;
  Ring<Entry*> spent;
  alignas(cache_line) std::atomic<bool> on{false};
  // The thread's totals. Only the first worker's feed has them.
  alignas(cache_line) std::atomic<std::uint64_t> lines_written{0};
  std::atomic<std::uint64_t> lines_lost{0};
};

}  // namespace headway::http::access
