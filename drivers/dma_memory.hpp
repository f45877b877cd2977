// One region that every device can read, for content or ciphertext. Once it is made, any thread may use it.
#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "drivers/eal.hpp"
#include "drivers/packet.hpp"

namespace headway::drivers {

// Without hugepages, it becomes resident only as it is written.
class DmaMemory {
 public:
  // The region is aligned to this. A device sees each such block as contiguous, so an Attachment stays within one.
  static constexpr std::size_t block_size = std::size_t{2} << 20U;

  // The region's share of EalOptions::memory.
  static std::size_t memory_for(std::size_t size) { return size + (2 * block_size); }

  // Throws an Error that names the `purpose`.
  DmaMemory(const Eal& eal, std::size_t size, int numa_node = any_numa_node, const char* purpose = "content");
  DmaMemory(const DmaMemory&) = delete;
  DmaMemory& operator=(const DmaMemory&) = delete;
  ~DmaMemory();

  [[nodiscard]] std::span<std::uint8_t> bytes() const { return bytes_; }
  [[nodiscard]] bool contains(const void* address) const { return offset_of(address) < bytes_.size(); }

  [[nodiscard]] Iova iova_of(const void* address) const {
    assert(contains(address));
    const std::size_t offset = offset_of(address);
    return Iova{blocks_[offset / block_size] + (offset % block_size)};
  }

 private:
  [[nodiscard]] std::size_t offset_of(const void* address) const {
    return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(bytes_.data());
  }

  std::span<std::uint8_t> bytes_;
  std::vector<std::uint64_t> blocks_;  // the IOVA of each
};

}  // namespace headway::drivers
