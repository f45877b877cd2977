#include "engine/tcp/send_queue.hpp"

namespace headway::tcp {

bool SendQueue::append(std::span<const Slice> slices, Pool<Piece>& pool) {
  // Sequence numbers compare only within half of their circle.
  constexpr std::size_t longest = (std::size_t{1} << 31U) - 2;
  std::size_t total = head_ != nullptr ? (end_ - head_->start).count() : 0;
  for (const Slice& slice : slices) total += slice.bytes.size();
  if (total > longest || slices.size() > pool.available()) return false;

  for (const Slice& slice : slices) {
    if (slice.bytes.empty()) continue;
    Piece* piece = pool.create(slice.bytes.data(), slice.pin, nullptr, end_, size_of(slice.bytes));
    if (slice.pin != nullptr) slice.pin->hold();
    (head_ != nullptr ? tail_->next : head_) = piece;
    tail_ = piece;
    end_ = piece->end();
    ++pieces_;
  }
  return true;
}

void SendQueue::release(wire::Seq acknowledged, Pool<Piece>& pool) {
  while (head_ != nullptr && head_->end() <= acknowledged) {
    Piece* piece = head_;
    head_ = piece->next;
    if (cursor_ == piece) cursor_ = nullptr;
    if (repair_cursor_ == piece) repair_cursor_ = nullptr;
    if (piece->pin != nullptr) piece->pin->release();
    pool.destroy(piece);
    --pieces_;
  }
}

Payload SendQueue::range(wire::Seq start, Bytes size) {
  if (size == Bytes{}) return {};
  Piece*& cursor = cursor_ == nullptr || cursor_->start <= start ? cursor_ : repair_cursor_;
  Piece* piece = cursor != nullptr && cursor->start <= start ? cursor : head_;
  while (piece->end() <= start) piece = piece->next;
  cursor = piece;
  return {piece, start - piece->start, size};
}

}  // namespace headway::tcp
