// The client's end of one TCP connection, cut down to what a load generator needs: one message outstanding at a time,
// no congestion control, a fixed window, and no TIME-WAIT. It reads no clock. One thread owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "bench/gen/segment_options.hpp"
#include "bench/gen/station.hpp"
#include "bench/gen/stats.hpp"
#include "bench/gen/workload.hpp"
#include "engine/base/pool.hpp"

namespace headway::gen {

// Data that arrived beyond a gap.
struct EarlyData {
  EarlyData* next = nullptr;  // in sequence order
  wire::Seq seq;
  std::uint16_t size = 0;
  bool fin = false;
  std::array<std::uint8_t, 1520> bytes;
};

// What the sockets of a run share.
struct Stack {
  Station station;
  TcpExtensions offered;
  Counters<Event>* events;
  Pool<EarlyData> early_data{32768};
  Instant now;
};

class Socket {
 public:
  enum class Arrival : std::uint8_t { nothing, connected, progress, reset };

  void connect(Stack& stack, Flow flow);
  // Everything earlier must be acknowledged, and `message` must stay until it is too.
  void send(Stack& stack, const Message& message);
  void close(Stack& stack);
  void send_reset(Stack& stack) const;
  // Frees what it holds, and leaves it as if new.
  void clear(Stack& stack);

  // Calls `deliver(ByteView)` with each piece of data that is next in order. An ACK of such data is left owing, so that
  // the next request can carry it.
  template <typename Deliver>
  Arrival receive(Stack& stack, const wire::TcpHeader& header, ByteView data, Deliver deliver) {
    if (connecting_) return receive_in_handshake(stack, header);
    if (header.has(wire::TcpFlags::rst | wire::TcpFlags::syn)) [[unlikely]] {
      return receive_control(stack, header);
    }
    if (header.timestamps) take_timestamp(header.seq, header.timestamps->value);
    const bool acknowledged = take_ack(header);
    const bool fin = header.has(wire::TcpFlags::fin);
    if (!take_data(header.seq, data, fin, deliver)) {
      answer_misplaced(stack, header.seq, data, fin);
      return acknowledged ? Arrival::progress : Arrival::nothing;
    }
    for (; early_ != nullptr && early_->seq <= rcv_nxt_; drop_first_early(stack)) {
      take_data(early_->seq, {early_->bytes.data(), early_->size}, early_->fin, deliver);
      unacknowledged_ = 2;  // a filled gap is acknowledged at once (RFC 5681 §4.2)
    }
    return Arrival::progress;
  }

  [[nodiscard]] bool owes_ack() const { return unacknowledged_ != 0; }
  [[nodiscard]] bool owes_ack_now() const { return unacknowledged_ >= 2; }
  void send_ack(Stack& stack) { transmit(stack, snd_nxt_, wire::TcpFlags::ack); }
  void retransmit_if_due(Stack& stack);

  [[nodiscard]] Flow flow() const { return flow_; }
  [[nodiscard]] bool all_acknowledged() const { return snd_una_ == snd_nxt_; }
  [[nodiscard]] bool peer_closed() const { return fin_received_; }

 private:
  // False if there is nothing new at the left edge of the window.
  template <typename Deliver>
  bool take_data(wire::Seq seq, ByteView data, bool fin, Deliver& deliver) {
    const std::size_t known = (rcv_nxt_ - seq).count();
    if (known >= data.size() + (fin ? 1 : 0) || fin_received_) return false;
    data = data.subspan(known);
    rcv_nxt_ += size_of(data) + Bytes{fin ? 1U : 0U};
    fin_received_ = fin;
    ++unacknowledged_;
    deliver(data);
    return true;
  }

  bool take_ack(const wire::TcpHeader& header) {
    if (!header.has(wire::TcpFlags::ack) || !header.ack.within(snd_una_ + Bytes{1}, snd_nxt_ - snd_una_)) return false;
    snd_una_ = header.ack;
    return true;
  }

  // RFC 7323 §4.3: an ACK echoes the first of the segments that it covers, and never one from beyond a gap.
  void take_timestamp(wire::Seq seq, std::uint32_t value) {
    if (seq <= last_ack_sent_ && static_cast<std::int32_t>(value - ts_recent_) >= 0) ts_recent_ = value;
  }

  Arrival receive_in_handshake(Stack& stack, const wire::TcpHeader& header);
  Arrival receive_control(Stack& stack, const wire::TcpHeader& header);
  void answer_misplaced(Stack& stack, wire::Seq seq, ByteView data, bool fin);
  void keep_early(Stack& stack, wire::Seq seq, ByteView data, bool fin);
  void drop_first_early(Stack& stack);
  [[nodiscard]] wire::SackBlocks sack_blocks() const;
  void begin_flight(Stack& stack, Bytes length);
  void send_flight(Stack& stack);
  void send_syn(Stack& stack) const;
  void transmit(Stack& stack, wire::Seq seq, wire::TcpFlags flags, ByteView data = {}, wire::Sum sum = {});

  Flow flow_{};
  wire::Seq snd_una_;
  wire::Seq snd_nxt_;
  wire::Seq rcv_nxt_;
  wire::Seq last_ack_sent_;
  wire::Seq latest_early_;  // where the last segment beyond a gap began
  std::uint32_t ts_recent_ = 0;
  TcpExtensions agreed_;
  std::optional<wire::SackBlock> duplicate_;  // for the next ACK to report
  Instant retransmit_at_;
  const Message* message_ = nullptr;  // what is in flight, unless that is the SYN or the FIN
  EarlyData* early_ = nullptr;
  std::uint16_t mss_ = 0;
  std::uint16_t unacknowledged_ = 0;  // segments
  std::uint8_t backoff_ = 0;
  bool connecting_ = false;
  bool fin_received_ = false;
};

// Answers a segment that belongs to no connection (RFC 9293 §3.10.7.1).
void reset_stranger(Station& station, Flow flow, const wire::TcpHeader& header);

}  // namespace headway::gen
