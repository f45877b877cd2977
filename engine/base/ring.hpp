// A bounded lock-free queue from one thread to one other. It allocates only when it is made.
#pragma once

// The library orders memory with fences, which GCC's ThreadSanitizer does not follow. These hooks tell it of them.
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
namespace headway {
inline int ring_fence;
}
#define AE_TSAN_ANNOTATE_RELEASE() __tsan_release(&::headway::ring_fence)
#define AE_TSAN_ANNOTATE_ACQUIRE() __tsan_acquire(&::headway::ring_fence)
#pragma GCC diagnostic ignored "-Wtsan"
#endif

#include <readerwriterqueue/readerwriterqueue.h>

#include <cstddef>

namespace headway {

template <typename T>
class Ring {
 public:
  // It may hold a few more.
  explicit Ring(std::size_t capacity) : queue_(capacity) {}

  // False if it is full.
  [[nodiscard]] bool push(const T& item) { return queue_.try_enqueue(item); }
  // False if it is empty.
  [[nodiscard]] bool pop(T& item) { return queue_.try_dequeue(item); }

 private:
  moodycamel::ReaderWriterQueue<T> queue_;
};

}  // namespace headway
