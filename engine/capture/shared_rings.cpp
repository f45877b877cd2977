#include "engine/capture/shared_rings.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <system_error>

namespace headway::capture {
namespace {

void require_memory(bool done) {
  if (!done) throw std::system_error{errno, std::generic_category(), "cannot share memory for the capture"};
}

// Its pages are there from the start, and the reader cannot take them away by shortening it.
Descriptor make_ring_file(std::size_t count) {
  const std::size_t capacity = std::max(std::bit_floor(all_rings / count), smallest_ring);
  Descriptor file{memfd_create("headway-capture", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  require_memory(file && fallocate(file.get(), 0, 0, static_cast<off_t>(count * RingMemory::size_for(capacity))) == 0);
  require_memory(fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0);
  return file;
}

}  // namespace

SharedRings::SharedRings(std::size_t count) : SharedRings(make_ring_file(count), count) {}

// Mapped in full, so that a worker takes no page fault.
SharedRings::SharedRings(Descriptor file, std::size_t count) : file_(std::move(file)), count_(count) {
  struct stat status{};
  require_memory(fstat(file_.get(), &status) == 0);
  const auto size = static_cast<std::size_t>(status.st_size);
  void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file_.get(), 0);
  require_memory(start != MAP_FAILED);
  memory_ = {static_cast<std::uint8_t*>(start), size};
}

SharedRings::~SharedRings() {
  munmap(memory_.data(), memory_.size());
}

}  // namespace headway::capture
