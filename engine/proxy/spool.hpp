// The part of a body that has arrived and is still needed, in blocks that line up with the store's chunks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>

#include "engine/proxy/response.hpp"

namespace headway::proxy {

class Spool {
 public:
  // `span` is what will be appended, at most. `buffered` counts the blocks' bytes, and must outlive every keeper.
  Spool(ByteRange span, std::size_t& buffered) : held_{span.first, span.first}, limit_(span.end), buffered_(buffered) {}

  [[nodiscard]] ByteRange held() const { return held_; }

  void append(ByteView bytes);
  // From `position` to the end of what its block has so far. Empty if it is not held.
  [[nodiscard]] SharedBytes read(std::uint64_t position) const;
  // Drops the blocks of the chunks that lie wholly before `position`, and have all arrived.
  void drop_before(std::uint64_t position);

 private:
  class Block;

  std::deque<std::shared_ptr<Block>> blocks_;
  ByteRange held_;
  std::uint64_t limit_;
  std::size_t& buffered_;
};

}  // namespace headway::proxy
