#include "engine/tcp/receiver.hpp"

#include <algorithm>

namespace headway::tcp {

static_assert(ReceiveBuffer::capacity.count() >> Receiver::window_scale <= 0xffff);

// RFC 9293 §3.10.7.4, first step, with the right edge itself let in. A peer that has filled our window sends its ACKs
// from there, and a closed window must not shut out the ACK that a probe carries.
bool Receiver::acceptable(wire::Seq seq, Bytes length) const {
  if (seq.within(nxt_, window() + Bytes{1})) return true;
  return nxt_.within(seq, length);
}

Text Receiver::trimmed(Text text) const {
  if (text.seq < nxt_) {
    text.bytes = text.bytes.subspan((nxt_ - text.seq).count());
    text.seq = nxt_;
  }
  // A FIN needs no room in the buffer, so it is taken at the very edge.
  const Bytes room = window() - (text.seq - nxt_);
  if (size_of(text.bytes) > room) return {.seq = text.seq, .bytes = text.bytes.first(room.count())};
  return text;
}

std::optional<wire::SackBlock> Receiver::duplicate_in(wire::Seq seq, Bytes size) const {
  if (size == Bytes{}) return std::nullopt;
  if (seq < nxt_) return wire::SackBlock{.left = seq, .right = seq + std::min(size, nxt_ - seq)};
  return buffering() ? buffer_->first_held({.left = seq, .right = seq + size}) : std::nullopt;
}

[[gnu::noinline]] bool Receiver::store(wire::Seq seq, ByteView bytes, ReceivePools& pools) {
  if (seq != nxt_ && seq + size_of(bytes) - nxt_ > pools.reach) return false;
  if (!buffering()) buffer_ = pools.buffers.create(nxt_);
  if (!buffering()) return false;
  const bool stored = buffer_->store(seq, bytes, pools.pages);
  nxt_ = buffer_->end();
  if (buffer_->empty()) discard(pools);
  return stored;
}

void Receiver::consume(Bytes count, ReceivePools& pools) {
  buffer_->consume(count, pools.pages);
  if (buffer_->empty()) discard(pools);
  // Tell a peer that may be held up, once there is much more room than it knows of.
  if (offer() > window() && offer() >= 2 * window()) ack_now();
}

bool Receiver::take_fin() {
  if (!fin_pending_ || nxt_ < fin_) return false;
  fin_pending_ = false;
  if (nxt_ != fin_) return false;  // data went past it, so it was not the end
  nxt_ += Bytes{1};
  return true;
}

void Receiver::discard(ReceivePools& pools) {
  if (!buffering()) return;
  buffer_->release_pages(pools.pages);
  pools.buffers.destroy(buffer_);
  buffer_ = nullptr;
}

}  // namespace headway::tcp
