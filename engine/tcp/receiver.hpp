// The receiving half of a connection: order, flow control and when to acknowledge. One worker owns it.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/pool.hpp"
#include "engine/tcp/receive_buffer.hpp"
#include "engine/wire/sequence.hpp"

namespace headway::tcp {

// What the receivers of one worker have in common.
struct ReceivePools {
  explicit ReceivePools(std::size_t page_count, Bytes its_reach = ReceiveBuffer::capacity)
      : buffers(page_count), pages(page_count), reach(its_reach) {}

  Pool<ReceiveBuffer> buffers;
  Pool<ReceiveBuffer::Page> pages;
  Bytes reach;  // of what one connection may keep beyond a gap
};

// A segment's data and FIN.
struct Text {
  wire::Seq seq;
  ByteView bytes;
  bool fin = false;

  [[nodiscard]] Bytes length() const { return size_of(bytes) + Bytes{fin ? 1U : 0U}; }
};

class Receiver {
 public:
  // The shift that we offer (RFC 7323 §2.2): the least that can express a whole ReceiveBuffer.
  static constexpr std::uint8_t window_scale = 2;
  // A SYN's window is not scaled. This is 44 Ethernet segments, where RFC 6928 §3 asks for 10.
  static constexpr std::uint16_t syn_window = 0xffff;
  // RFC 5681 §4.2 allows 500 ms. We promise 40, and keep one for a late turn of the loop.
  static constexpr Duration ack_delay = std::chrono::milliseconds{39};

  // `first` follows the peer's SYN. `mss` is the size that we asked it to send.
  Receiver(wire::Seq first, std::uint16_t mss, bool scaled)
      : nxt_(first), edge_(first + Bytes{syn_window}), last_ack_sent_(first), mss_(mss), scaled_(scaled) {}
  void discard(ReceivePools& pools);

  [[nodiscard]] wire::Seq nxt() const { return nxt_; }
  [[nodiscard]] wire::Seq last_ack_sent() const { return last_ack_sent_; }
  [[nodiscard]] std::uint16_t mss() const { return mss_; }
  [[nodiscard]] bool scaled() const { return scaled_; }
  [[nodiscard]] Bytes window() const { return nxt_ < edge_ ? edge_ - nxt_ : Bytes{}; }
  [[nodiscard]] bool acceptable(wire::Seq seq, Bytes length) const;
  // All of it is new, in order and inside the window; no FIN is involved; and nothing is buffered.
  [[nodiscard]] bool is_plainly_next(const Text& text) const {
    return text.seq == nxt_ && !text.fin && !fin_pending_ && !buffering() && size_of(text.bytes) <= window();
  }
  // The part of an acceptable segment that is new and inside the window.
  [[nodiscard]] Text trimmed(Text text) const;

  // Bytes come either straight from the packet, when nothing is buffered, or through the buffer.
  [[nodiscard]] bool buffering() const { return buffer_ != nullptr; }
  void on_taken_directly(Bytes count) { nxt_ += count; }
  [[nodiscard]] bool store(wire::Seq seq, ByteView bytes, ReceivePools& pools);
  [[nodiscard]] Bytes unread() const { return buffering() ? buffer_->unread() : Bytes{}; }
  [[nodiscard]] bool has_unread() const { return buffering() && buffer_->unread() != Bytes{}; }
  [[nodiscard]] ByteView front() const { return buffer_->front(); }
  void consume(Bytes count, ReceivePools& pools);
  [[nodiscard]] bool has_gap() const { return (buffering() && buffer_->has_gap()) || fin_pending_; }

  // RFC 2883 §4: the first part of a segment's data that has been received before.
  [[nodiscard]] std::optional<wire::SackBlock> duplicate_in(wire::Seq seq, Bytes size) const;
  // RFC 2018 §4.
  void report_gaps(wire::SackBlocks& blocks, std::size_t most) const {
    if (buffering()) buffer_->report(blocks, most);
  }

  // RFC 3168 §6.1.3: ECE is set from a marked segment until the peer says that it has slowed down.
  void on_ecn(bool cwr, bool marked) { echoes_congestion_ = marked || (echoes_congestion_ && !cwr); }
  [[nodiscard]] bool echoes_congestion() const { return echoes_congestion_; }

  // A FIN may come ahead of data. take_fin() is true once, when all before it has arrived.
  void note_fin(wire::Seq seq) {
    fin_ = seq;
    fin_pending_ = true;
  }
  [[nodiscard]] bool take_fin();

  // RFC 5681 §4.2: every second segment is acknowledged, whatever its size, and a single one after a delay.
  void on_segment_in_order(Instant now) {
    if (ack_deadline_ == never) {
      ack_deadline_ = now + ack_delay;
    } else {
      ack_now();
    }
  }
  void ack_now() {
    ack_due_ = true;
    ack_deadline_ = never;
  }
  [[nodiscard]] bool ack_due() const { return ack_due_; }
  [[nodiscard]] Instant ack_deadline() const { return ack_deadline_; }

  // The window field for the next segment; and the record that a segment has gone out with it.
  [[nodiscard]] std::uint16_t window_field() const {
    return static_cast<std::uint16_t>(offer().count() >> (scaled_ ? window_scale : 0));
  }
  void on_ack_sent() {
    edge_ = nxt_ + offer();
    last_ack_sent_ = nxt_;
    ack_deadline_ = never;
    ack_due_ = false;
  }

 private:
  [[nodiscard]] Bytes capacity() const { return scaled_ ? ReceiveBuffer::capacity : Bytes{syn_window}; }

  // RFC 9293 §3.8.6.2.2: while unread bytes take up room, the right edge moves by a whole segment or not at all. It
  // never moves back.
  [[nodiscard]] Bytes offer() const {
    if (!buffering()) return capacity();
    const Bytes room = capacity() - unread();
    return unread() == Bytes{} || room >= window() + std::min(Bytes{mss_}, capacity() / 2) ? room : window();
  }

  ReceiveBuffer* buffer_ = nullptr;
  Instant ack_deadline_ = never;
  wire::Seq nxt_;
  wire::Seq edge_;  // exact, where the scaled field may round down (RFC 7323 §2.4)
  wire::Seq last_ack_sent_;
  wire::Seq fin_;
  std::uint16_t mss_;
  bool scaled_;
  bool fin_pending_ = false;
  bool ack_due_ = false;
  bool echoes_congestion_ = false;
};

}  // namespace headway::tcp
