// The bytes that a connection has yet to see acknowledged, kept as references. One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "engine/base/pool.hpp"
#include "engine/base/slice.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::tcp {

// One Slice in a queue, with its pin held.
struct Piece {
  const std::uint8_t* data;
  Pin* pin;
  Piece* next;
  wire::Seq start;
  Bytes size;

  [[nodiscard]] wire::Seq end() const { return start + size; }
};

// A range of a queue, read from front to back. Valid until the queue next releases something.
class Payload {
 public:
  Payload() = default;
  Payload(const Piece* piece, Bytes offset, Bytes size) : piece_(piece), offset_(offset), size_(size) {}

  [[nodiscard]] Bytes size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == Bytes{}; }

  // Takes the next contiguous bytes, `limit` at most. There must be some left.
  Slice take(Bytes limit) {
    if (offset_ == piece_->size) {
      piece_ = piece_->next;
      offset_ = Bytes{};
    }
    const std::uint32_t wanted = std::min(limit.count(), size_.count());
    const Bytes length{std::min(wanted, (piece_->size - offset_).count())};
    const Slice slice{.bytes = {piece_->data + offset_.count(), length.count()}, .pin = piece_->pin};
    offset_ += length;
    size_ -= length;
    return slice;
  }

 private:
  const Piece* piece_ = nullptr;
  Bytes offset_;
  Bytes size_;
};

class SendQueue {
 public:
  explicit SendQueue(wire::Seq start) : end_(start) {}

  // The sequence number of the next byte to be appended.
  [[nodiscard]] wire::Seq end() const { return end_; }
  [[nodiscard]] std::uint32_t pieces() const { return pieces_; }

  void prefetch() const { __builtin_prefetch(cursor_); }

  // All or nothing.
  [[nodiscard]] bool append(std::span<const Slice> slices, Pool<Piece>& pool);
  // Lets go of every piece that ends at or before `acknowledged`.
  void release(wire::Seq acknowledged, Pool<Piece>& pool);
  // The range must be in the queue. Constant time for ranges asked for in order, and for a second series of them
  // further back, as retransmissions are.
  Payload range(wire::Seq start, Bytes size);

 private:
  Piece* head_ = nullptr;
  Piece* tail_ = nullptr;
  Piece* cursor_ = nullptr;         // where the highest range began
  Piece* repair_cursor_ = nullptr;  // where the last range below that began
  wire::Seq end_;
  std::uint32_t pieces_ = 0;
};

}  // namespace headway::tcp
