// The memory of one capture's rings: a file with no name, which lasts until both processes have let go of it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "engine/base/descriptor.hpp"
#include "engine/capture/ring.hpp"

namespace headway::capture {

// Both constructors throw std::system_error.
class SharedRings {
 public:
  // The edge's end.
  explicit SharedRings(std::size_t count);
  // The reader's, given the edge's file().
  SharedRings(Descriptor file, std::size_t count);
  SharedRings(const SharedRings&) = delete;
  SharedRings& operator=(const SharedRings&) = delete;
  ~SharedRings();

  [[nodiscard]] const Descriptor& file() const { return file_; }
  [[nodiscard]] RingMemory operator[](std::size_t index) const {
    const std::size_t each = memory_.size() / count_;
    return RingMemory{memory_.subspan(index * each, each)};
  }

 private:
  Descriptor file_;
  std::size_t count_;
  std::span<std::uint8_t> memory_;
};

}  // namespace headway::capture
