// What the application has written and the record layer has yet to seal, kept as references. One worker owns it.
#pragma once

#include <algorithm>
#include <span>

#include "engine/tcp/send_queue.hpp"

namespace headway::tls {

class Outbox {
 public:
  struct Gathered {
    std::span<const ByteView> parts;
    Bytes size;
  };

  [[nodiscard]] Bytes size() const { return queue_.end() - start_; }
  [[nodiscard]] bool empty() const { return queue_.end() == start_; }
  [[nodiscard]] std::uint32_t pieces() const { return queue_.pieces(); }

  // All or nothing.
  [[nodiscard]] bool append(std::span<const Slice> slices, Pool<tcp::Piece>& pool) {
    return queue_.append(slices, pool);
  }

  // The first bytes, as far as `limit` and `parts` allow.
  [[nodiscard]] Gathered gather(Bytes limit, std::span<ByteView> parts) {
    limit = std::min(limit, size());
    tcp::Payload rest = queue_.range(start_, limit);
    std::size_t count = 0;
    while (!rest.empty() && count < parts.size()) parts[count++] = rest.take(limit).bytes;
    return {.parts = parts.first(count), .size = limit - rest.size()};
  }

  void drop(Bytes count, Pool<tcp::Piece>& pool) {
    start_ += count;
    queue_.release(start_, pool);
  }

 private:
  wire::Seq start_;
  tcp::SendQueue queue_{wire::Seq{}};
};

}  // namespace headway::tls
