#include "bench/sim/client.hpp"

#include <algorithm>

namespace headway::sim {
namespace {

using namespace std::chrono_literals;
using wire::TcpFlags;

constexpr Offset largest_window_field = 0xffff;
// Each costs the sender a timeout, so a client that never stopped would never finish.
constexpr unsigned most_renegings = 3;

// RFC 7323 §2.2.
std::uint8_t scale_for(Offset buffer) {
  std::uint8_t scale = 0;
  while (buffer >> scale > largest_window_field) ++scale;
  return scale;
}

}  // namespace

Client::Client(std::size_t index, const Fetch& fetch, FetchResult& result, std::vector<Packet>& outbox,
               std::uint64_t seed)
    : index_(index),
      fetch_(&fetch),
      result_(&result),
      outbox_(&outbox),
      dice_(seed),
      snd_una_(static_cast<std::uint32_t>(dice_.roll())),
      snd_nxt_(snd_una_),
      quick_acks_(fetch.receiver.quick_acks) {}

Instant Client::deadline() const {
  if (state_ == State::reset) return never;
  return std::min(std::min(next_step_, retransmit_at_), std::min(ack_at_, resume_at_));
}

void Client::on_deadline(Instant now) {
  if (resume_at_ <= now) {
    resume_at_ = never;
    read(now);
    ack_at_ = now;  // a window update
  }
  if (retransmit_at_ <= now) {
    rto_ = std::min<Duration>(2 * rto_, 60s);
    transmit(now);
  }
  if (next_step_ <= now) take_step(now);
  if (ack_at_ <= now) send_ack(now);
}

void Client::receive(const Packet& packet, Instant now) {
  const wire::TcpHeader& header = packet.header;
  if (header.has(TcpFlags::rst)) state_ = State::reset;
  if (state_ == State::syn_sent && header.has(TcpFlags::syn)) return on_syn_ack(header, now);
  if (state_ != State::open) return;
  if (header.has(TcpFlags::syn)) return send_ack(now);

  on_ack(header.ack);
  // RFC 7323 §4.3.
  if (header.timestamps && header.seq <= numbering_.seq(last_ack_sent_) &&
      static_cast<std::int32_t>(header.timestamps->value - ts_recent_) >= 0) {
    ts_recent_ = header.timestamps->value;
  }
  if (packet.size != Bytes{} || header.has(TcpFlags::fin)) on_text(packet, now);
}

void Client::on_syn_ack(const wire::TcpHeader& header, Instant now) {
  state_ = State::open;
  numbering_ = Numbering{header.seq};
  scale_ = header.window_scale ? scale_for(settings().buffer) : 0;
  sack_ = header.sack_permitted;
  timestamps_ = header.timestamps.has_value();
  if (timestamps_) ts_recent_ = header.timestamps->value;
  ecn_ = header.has(TcpFlags::ece) && !header.has(TcpFlags::cwr);  // RFC 3168 §6.1.1
  rto_ = std::max<Duration>(1s, 3 * (now - result_->started));     // RFC 6298 §2.2
  on_ack(header.ack);
  send_ack(now);
  result_->requested = now;
  take_step(now);
}

void Client::on_ack(wire::Seq ack) {
  if (ack != snd_nxt_) return;
  snd_una_ = ack;
  retransmit_at_ = never;
}

// RFC 5681 §4.2 says when to acknowledge. A mark of congestion is not kept waiting either.
void Client::on_text(const Packet& packet, Instant now) {
  const bool fin = packet.header.has(TcpFlags::fin);
  const Offset start = numbering_.offset(packet.header.seq, held_.next());
  const Offset end = start + packet.size.count();
  const Offset edge = read_ + settings().buffer;
  const bool in_order = start == held_.next() && held_.islands().empty() && end <= edge;
  const bool is_new = store({start, end > edge ? edge : end + (fin ? 1 : 0)});
  if (!is_new && start < std::min(end, edge)) ++result_->duplicates;

  // RFC 3168 §6.1.3.
  const bool marked = ecn_ && packet.ecn == wire::Ecn::ce;
  echo_congestion_ = marked || (echo_congestion_ && !packet.header.has(TcpFlags::cwr));

  read(now);
  ++unacknowledged_;
  if (!in_order || fin || marked || quick_acks_ > 0 || unacknowledged_ >= settings().ack_every) {
    quick_acks_ -= std::min(quick_acks_, 1U);
    send_ack(now);
  } else {
    ack_at_ = std::min(ack_at_, now + settings().ack_delay);
  }
  if (!held_.islands().empty() && renegings_ < most_renegings && dice_.chance(fetch_->misbehaviour.reneging)) {
    ++renegings_;
    held_.forget_islands();
  }
}

bool Client::store(Range range) {
  if (range.empty()) return false;
  duplicate_ = held_.duplicate_in(range);
  return held_.add(range) > 0;
}

// The application takes what is in order, and goes on to its next step when it has a whole response.
void Client::read(Instant now) {
  if (resume_at_ != never) return;
  const Offset before = read_;
  read_ = std::min(held_.next(), awaited_);
  if (!has_paused_ && settings().pause != Duration{} && read_ > settings().pause_at) {
    has_paused_ = true;
    read_ = settings().pause_at;
    resume_at_ = now + settings().pause;
  }
  result_->received = read_;
  if (read_ == before || read_ < awaited_) return;
  const bool last = requests_ == fetch_->responses.size();
  if (last) result_->finished = now;
  next_step_ = last ? now : now + fetch_->think;
}

// The SYN, then each request, then the FIN.
void Client::take_step(Instant now) {
  next_step_ = never;
  if (state_ == State::unborn) {
    state_ = State::syn_sent;
    result_->started = now;
    snd_nxt_ += Bytes{1};
  } else if (requests_ < fetch_->responses.size()) {
    awaited_ += fetch_->responses[requests_++];
    snd_nxt_ += request_size;
  } else {
    fin_sent_ = true;
    snd_nxt_ += Bytes{1};
  }
  transmit(now);
}

void Client::transmit(Instant now) {
  retransmit_at_ = now + rto_;
  if (state_ == State::syn_sent) {
    send(snd_una_, settings().ecn ? TcpFlags::syn | TcpFlags::ece | TcpFlags::cwr : TcpFlags::syn, Bytes{}, now);
  } else if (fin_sent_) {
    send(snd_una_, TcpFlags::fin | TcpFlags::ack, Bytes{}, now);
  } else {
    send(snd_una_, TcpFlags::psh | TcpFlags::ack, request_size, now);
  }
}

void Client::send(wire::Seq seq, TcpFlags flags, Bytes size, Instant now) {
  const Offset room = std::max<Offset>(read_ + settings().buffer - held_.next(), 0);
  wire::TcpHeader header{.seq = seq,
                         .flags = echo_congestion_ ? flags | TcpFlags::ece : flags,
                         .window = static_cast<std::uint16_t>(std::min(room >> scale_, largest_window_field))};
  const bool syn = header.has(TcpFlags::syn);
  if (syn ? settings().timestamps : timestamps_) {
    header.timestamps = {.value = static_cast<std::uint32_t>(now.time_since_epoch() / 1ms) + 1, .echo = ts_recent_};
  }
  if (syn) {
    add_syn_options(header);
  } else {
    header.ack = numbering_.seq(held_.next());
    if (sack_) add_sack(header);
  }
  last_ack_sent_ = held_.next();
  unacknowledged_ = 0;
  ack_at_ = never;
  outbox_->push_back({.fetch = index_, .header = header, .size = size});
}

void Client::add_syn_options(wire::TcpHeader& header) const {
  header.mss = settings().mss;
  header.sack_permitted = settings().sack;
  if (settings().buffer > largest_window_field) header.window_scale = scale_for(settings().buffer);
}

// RFC 2018 §4 and RFC 2883 §4: a duplicate is reported once, ahead of the island that holds it.
void Client::add_sack(wire::TcpHeader& header) {
  const auto add = [&](Range range) {
    header.sack.push_back({numbering_.seq(range.start), numbering_.seq(range.end)});
  };
  if (settings().dsack && !duplicate_.empty()) add(duplicate_);
  duplicate_ = {};
  for (const Range island : held_.islands()) {
    if (header.sack.size() == wire::SackBlocks::most(timestamps_)) break;
    add(island);
  }
}

}  // namespace headway::sim
