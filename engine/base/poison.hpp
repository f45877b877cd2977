// Tells AddressSanitizer which parts of our own pools are free, which it cannot see for itself. In other builds these
// do nothing. The marks go with the memory when it is unmapped.
#pragma once

#include <cstddef>

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define HEADWAY_POISON
#include <sanitizer/asan_interface.h>
#endif
#endif

namespace headway {

#ifdef HEADWAY_POISON
inline void poison(const void* start, std::size_t size) {
  __asan_poison_memory_region(start, size);
}
inline void unpoison(const void* start, std::size_t size) {
  __asan_unpoison_memory_region(start, size);
}
#else
inline void poison(const void* /*start*/, std::size_t /*size*/) {}
inline void unpoison(const void* /*start*/, std::size_t /*size*/) {}
#endif

}  // namespace headway
