#include "engine/base/pages.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <string>
#include <system_error>

namespace headway {

Pages::Pages(std::size_t size)
    : size_(std::max<std::size_t>(size, 1)),
      data_(mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)) {
  if (data_ == MAP_FAILED) {
    const int error = errno;
    throw std::system_error(error, std::generic_category(), "cannot reserve " + std::to_string(size) + " bytes");
  }
  madvise(data_, size_, MADV_HUGEPAGE);  // only advice: small pages work too
}

Pages::~Pages() {
  munmap(data_, size_);
}

}  // namespace headway
