#include "bench/gen/socket.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace headway::gen {
namespace {

using wire::Seq;
using wire::TcpFlags;

constexpr Duration first_timeout = std::chrono::milliseconds{200};
constexpr std::uint8_t most_backoff = 3;
constexpr Bytes window{std::uint32_t{UINT16_MAX} << Station::window_scale};

// A server lets a SYN reuse a tuple in TIME-WAIT if its number is beyond the old connection's. This clock outruns the
// requests of any one connection, and takes longer than TIME-WAIT to go half way round.
Seq initial_sequence(Instant now) {
  return Seq{static_cast<std::uint32_t>(static_cast<std::uint64_t>(now.time_since_epoch().count()) >> 5U)};
}

// RFC 7323 §5.4 allows a tick from 1 ms, which is Linux's.
std::uint32_t timestamp_of(Instant now) {
  return static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::milliseconds{1});
}

// The bytes that `piece` and its successors hold without a gap. Moves `piece` on to the first that is beyond them.
wire::SackBlock take_block(const EarlyData*& piece) {
  wire::SackBlock block{.left = piece->seq, .right = piece->seq};
  for (; piece != nullptr && piece->seq <= block.right; piece = piece->next) {
    const Seq end = piece->seq + Bytes{piece->size + (piece->fin ? 1U : 0U)};
    if (block.right < end) block.right = end;
  }
  return block;
}

}  // namespace

void reset_stranger(Station& station, Flow flow, const wire::TcpHeader& header) {
  if (header.has(TcpFlags::rst) || !header.has(TcpFlags::ack)) return;
  station.send({.flow = flow, .seq = header.ack, .flags = TcpFlags::rst});
}

void Socket::connect(Stack& stack, Flow flow) {
  flow_ = flow;
  snd_una_ = snd_nxt_ = initial_sequence(stack.now);
  connecting_ = true;
  begin_flight(stack, Bytes{1});
}

void Socket::send(Stack& stack, const Message& message) {
  message_ = &message;
  begin_flight(stack, size_of(message.bytes));
}

void Socket::close(Stack& stack) {
  message_ = nullptr;
  begin_flight(stack, Bytes{1});
}

void Socket::send_reset(Stack& stack) const {
  stack.station.send({.flow = flow_, .seq = snd_nxt_, .flags = TcpFlags::rst});
}

void Socket::clear(Stack& stack) {
  while (early_ != nullptr) drop_first_early(stack);
  *this = {};
}

void Socket::retransmit_if_due(Stack& stack) {
  if (all_acknowledged() || stack.now < retransmit_at_) return;
  if (backoff_ < most_backoff) ++backoff_;
  stack.events->add(Event::retransmissions);
  send_flight(stack);
}

// RFC 9293 §3.10.7.3.
Socket::Arrival Socket::receive_in_handshake(Stack& stack, const wire::TcpHeader& header) {
  if (!header.has(TcpFlags::ack) || header.ack != snd_nxt_) {
    reset_stranger(stack.station, flow_, header);
    return Arrival::nothing;
  }
  if (header.has(TcpFlags::rst)) return Arrival::reset;
  if (!header.has(TcpFlags::syn)) return Arrival::nothing;

  constexpr std::uint16_t default_mss = 536;
  constexpr std::uint16_t least_mss = 64;
  mss_ = std::clamp(header.mss.value_or(default_mss), least_mss, stack.station.mss());
  agreed_ = {.sack = stack.offered.sack && header.sack_permitted};
  if (stack.offered.timestamps && header.timestamps) {
    agreed_.timestamps = true;
    ts_recent_ = header.timestamps->value;
    mss_ -= static_cast<std::uint16_t>(wire::timestamps_size.count());  // RFC 9293 §3.7.1
  }
  snd_una_ = snd_nxt_;
  last_ack_sent_ = rcv_nxt_ = header.seq + Bytes{1};
  connecting_ = false;
  unacknowledged_ = 1;
  return Arrival::connected;
}

Socket::Arrival Socket::receive_control(Stack& stack, const wire::TcpHeader& header) {
  if (header.has(TcpFlags::rst)) return header.seq.within(rcv_nxt_, window) ? Arrival::reset : Arrival::nothing;
  send_ack(stack);  // the SYN-ACK has come again, so our ACK was lost
  return Arrival::nothing;
}

// RFC 5681 §4.2: data beyond a gap gets a duplicate ACK at once. Old data, and a probe, get an ACK too.
void Socket::answer_misplaced(Stack& stack, Seq seq, ByteView data, bool fin) {
  const bool empty = data.empty() && !fin;
  if (empty && seq >= rcv_nxt_) return;
  if (!empty && seq.within(rcv_nxt_, window) && !fin_received_) {
    stack.events->add(Event::out_of_order);
    latest_early_ = seq;
    keep_early(stack, seq, data, fin);
  } else if (!data.empty() && seq + size_of(data) <= rcv_nxt_) {
    duplicate_ = {.left = seq, .right = seq + size_of(data)};
  }
  send_ack(stack);
}

// When the pool runs out, the server sends the rest again.
void Socket::keep_early(Stack& stack, Seq seq, ByteView data, bool fin) {
  EarlyData** place = &early_;
  for (bool last = false; !last;) {
    const ByteView part = data.first(std::min(data.size(), sizeof EarlyData::bytes));
    data = data.subspan(part.size());
    last = data.empty();
    while (*place != nullptr && (*place)->seq < seq) place = &(*place)->next;
    const bool known = *place != nullptr && (*place)->seq == seq && (*place)->size >= part.size() && !(last && fin);
    if (!known) {
      EarlyData* piece = stack.early_data.create();
      if (piece == nullptr) return;
      piece->seq = seq;
      piece->size = static_cast<std::uint16_t>(part.size());
      piece->fin = last && fin;
      std::ranges::copy(part, piece->bytes.begin());
      piece->next = std::exchange(*place, piece);
    }
    seq += size_of(part);
  }
}

void Socket::drop_first_early(Stack& stack) {
  stack.early_data.destroy(std::exchange(early_, early_->next));
}

// RFC 2018 §4: first the block with the latest segment. Then the highest others, which as a rule came most recently.
// RFC 2883 §4 puts a duplicate before them all.
wire::SackBlocks Socket::sack_blocks() const {
  wire::SackBlocks blocks;
  if (duplicate_) blocks.push_back(*duplicate_);
  std::array<wire::SackBlock, wire::SackBlocks::most(false)> others;  // a ring
  std::size_t count = 0;
  for (const EarlyData* piece = early_; piece != nullptr;) {
    const wire::SackBlock block = take_block(piece);
    if (latest_early_.within(block.left, block.right - block.left)) {
      blocks.push_back(block);
    } else {
      others[count++ % others.size()] = block;
    }
  }
  while (count != 0 && blocks.size() < wire::SackBlocks::most(agreed_.timestamps)) {
    blocks.push_back(others[--count % others.size()]);
  }
  return blocks;
}

void Socket::begin_flight(Stack& stack, Bytes length) {
  snd_nxt_ += length;
  backoff_ = 0;
  send_flight(stack);
}

// Sends all that is unacknowledged.
void Socket::send_flight(Stack& stack) {
  retransmit_at_ = stack.now + first_timeout * (1U << backoff_);
  if (connecting_) return send_syn(stack);
  if (message_ == nullptr) return transmit(stack, snd_una_, TcpFlags::fin | TcpFlags::ack);
  for (ByteView rest = ByteView{message_->bytes}.last((snd_nxt_ - snd_una_).count()); !rest.empty();) {
    const ByteView part = rest.first(std::min<std::size_t>(rest.size(), mss_));
    const wire::Sum sum = part.size() == message_->bytes.size() ? message_->sum : wire::sum(part);
    transmit(stack, snd_nxt_ - size_of(rest), TcpFlags::psh | TcpFlags::ack, part, sum);
    rest = rest.subspan(part.size());
  }
}

void Socket::send_syn(Stack& stack) const {
  SegmentOptions options;
  options.add_mss(stack.station.mss());
  if (stack.offered.sack) options.add_sack_permitted();
  if (stack.offered.timestamps) options.add_timestamps({.value = timestamp_of(stack.now)});
  options.add_window_scale(Station::window_scale);
  stack.station.send({.flow = flow_, .seq = snd_una_, .flags = TcpFlags::syn, .options = options.words()});
}

// A segment with data has no SACK option, for which the MSS leaves no room.
void Socket::transmit(Stack& stack, Seq seq, TcpFlags flags, ByteView data, wire::Sum sum) {
  SegmentOptions options;
  if (agreed_.timestamps) options.add_timestamps({.value = timestamp_of(stack.now), .echo = ts_recent_});
  if (agreed_.sack && data.empty() && (early_ != nullptr || duplicate_)) options.add_sack(sack_blocks());
  duplicate_.reset();
  unacknowledged_ = 0;
  last_ack_sent_ = rcv_nxt_;
  stack.station.send({.flow = flow_,
                      .seq = seq,
                      .ack = rcv_nxt_,
                      .flags = flags,
                      .options = options.words(),
                      .data = data,
                      .data_sum = sum});
}

}  // namespace headway::gen
