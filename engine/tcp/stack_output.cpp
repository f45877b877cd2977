// The header of every kind of segment that the stack sends.
#include <tuple>

#include "engine/tcp/stack.hpp"

namespace headway::tcp {
namespace {

using wire::TcpFlags;

wire::TcpHeader bare_header(const net::Flow& flow, wire::Seq seq, wire::Seq ack, TcpFlags flags) {
  return {.source_port = flow.local_port, .destination_port = flow.remote_port, .seq = seq, .ack = ack, .flags = flags};
}

Segment bare_segment(const net::Flow& flow, wire::Seq seq, wire::Seq ack, TcpFlags flags) {
  return {.flow = flow, .header = bare_header(flow, seq, ack, flags)};
}

wire::TcpHeader syn_ack_header(const net::Flow& flow, wire::Seq iss, wire::Seq irs, std::uint16_t mss) {
  wire::TcpHeader header = bare_header(flow, iss, irs + Bytes{1}, TcpFlags::syn | TcpFlags::ack);
  header.window = Receiver::syn_window;
  header.mss = mss;
  return header;
}

void agree_to(Extensions extensions, bool scaling, wire::TcpHeader& syn_ack) {
  if (extensions.ecn) syn_ack.flags = syn_ack.flags | TcpFlags::ece;  // RFC 3168 §6.1.1
  syn_ack.sack_permitted = extensions.sack;
  if (scaling) syn_ack.window_scale = Receiver::window_scale;
}

// RFC 2018 §4.
void report_gaps(const Connection& c, wire::SackBlocks& blocks) {
  c.receiver.report_gaps(blocks, wire::SackBlocks::most(c.timestamps.enabled()));
}

// RFC 9293 §3.9.1.2 wants PSH where the data ends. A burst ends with it too, since Linux then does not hold back the
// ACK of an odd last segment while we wait for it. On lone segments it would only double the ACKs.
bool pushes(const Sender& sender, const Run& run) {
  return run.size > sender.window().smss || (run.size != Bytes{} && run.seq + run.size == sender.queue_end());
}

}  // namespace

Segment Stack::segment_of(const Connection& c, wire::Seq seq, TcpFlags flags) const {
  if (c.receiver.echoes_congestion()) flags = flags | TcpFlags::ece;
  Segment segment = bare_segment(c.flow, seq, c.receiver.nxt(), flags | TcpFlags::ack);
  segment.header.window = c.receiver.window_field();
  segment.header.timestamps = c.timestamps.option(now());
  return segment;
}

bool Stack::send_run(Connection& c, const Run& run) {
  const bool push = pushes(c.sender, run);
  Segment segment =
      segment_of(c, run.seq, (push ? TcpFlags::psh : TcpFlags::none) | (run.fin ? TcpFlags::fin : TcpFlags::none));
  segment.payload = c.sender.payload(run);
  segment.mss = c.sender.window().smss;
  if (c.sender.ecn_capable(run)) {
    segment.ecn = wire::Ecn::ect0;
    if (c.sender.owes_cwr()) segment.header.flags = segment.header.flags | TcpFlags::cwr;
  }
  if (c.receiver.buffering() && c.sender.sack()) {
    // Data is not displaced for them: each segment beyond a gap has already had an ACK of its own.
    report_gaps(c, segment.header.sack);
    if (run.size + segment.header.sack.option_size() > segment.mss) segment.header.sack.clear();
  }
  if (!link_.send(segment)) return false;
  c.sender.on_sent(run, context_);
  c.receiver.on_ack_sent();
  return true;
}

// RFC 2883 §4: `duplicate` is reported first, and in this ACK alone.
[[gnu::flatten, gnu::noinline]] bool Stack::send_ack(Connection& c, std::optional<wire::SackBlock> duplicate) {
  Segment segment = segment_of(c, c.sender.bare_seq(), TcpFlags::none);
  if (c.sender.sack()) {
    if (duplicate) segment.header.sack.push_back(*duplicate);
    report_gaps(c, segment.header.sack);
  }
  if (!link_.send(segment)) return false;
  if (duplicate && c.sender.sack()) events_.add(Event::dsacks_sent);
  c.receiver.on_ack_sent();
  return true;
}

// Should the link refuse it, the timer sends it again.
void Stack::send_syn_ack(HalfOpen& entry) {
  const Handshake& handshake = entry.handshake;
  wire::TcpHeader header = syn_ack_header(entry.flow, handshake.iss, handshake.irs, handshake.rmss);
  header.timestamps = handshake.timestamps.option(now());
  agree_to(handshake.extensions, handshake.send_scale.has_value(), header);
  std::ignore = link_.answer(entry.flow, header, entry.via);

  entry.answered_at = now();
  entry.cancel();
  handshake_timers_.wake_by(entry, std::min(entry.resend_at(), entry.deadline));
}

// RFC 4987 §3.6. What the cookie cannot keep is declined.
void Stack::send_cookie(const Arrival& arrival) {
  const wire::TcpHeader& syn = arrival.header;
  const wire::Family family = arrival.flow.remote.family();
  const bool ecn = asks_for_ecn(syn) && settings_for(arrival).ecn;
  // The cookie remembers a refusal of ECN, which a reload before the ACK must not undo.
  const Cookies::Cookie cookie = asks_for_ecn(syn) && !ecn ? cookies_.issue(arrival.flow, without_ecn(syn), now())
                                                           : cookies_.issue(arrival.flow, syn, now());
  wire::TcpHeader header =
      syn_ack_header(arrival.flow, cookie.iss, syn.seq, mss_for_mtu(ports_[arrival.flow.interface].mtu, family));
  if (syn.timestamps) {
    header.timestamps = {.value = cookie.timestamp, .echo = syn.timestamps->value};
    agree_to({.sack = syn.sack_permitted, .ecn = ecn}, syn.window_scale.has_value(), header);
  }
  if (link_.answer(arrival.flow, header, arrival.via)) events_.add(Event::cookies_sent);
}

bool Stack::send_bare(const HalfOpen& entry, TcpFlags flags) {
  const Receiver receiver = entry.receiver();
  wire::TcpHeader header = bare_header(entry.flow, entry.handshake.iss + Bytes{1}, receiver.nxt(), flags);
  if (!header.has(TcpFlags::rst)) header.window = receiver.window_field();
  header.timestamps = entry.handshake.timestamps.option(now());
  return link_.answer(entry.flow, header, entry.via);
}

void Stack::send_reset(const Connection& c) {
  Segment segment = segment_of(c, c.sender.bare_seq(), TcpFlags::rst);
  segment.header.window = 0;
  if (link_.send(segment)) events_.add(Event::resets_sent);
}

// RFC 9293 §3.10.7.1: numbered so that the sender of `cause` accepts it.
[[gnu::noinline]] void Stack::send_reset(const Arrival& cause) {
  const wire::TcpHeader& header = cause.header;
  wire::TcpHeader reset = header.has(TcpFlags::ack) ? bare_header(cause.flow, header.ack, wire::Seq{}, TcpFlags::rst)
                                                    : bare_header(cause.flow, wire::Seq{}, header.seq + cause.length(),
                                                                  TcpFlags::rst | TcpFlags::ack);
  // RFC 7323 §5.2.
  if (header.timestamps) reset.timestamps = {.value = 0, .echo = header.timestamps->value};
  if (link_.answer(cause.flow, reset, cause.via)) events_.add(Event::resets_sent);
}

void Stack::send_ack(const TimeWait& entry) {
  Segment segment = bare_segment(entry.flow, entry.snd_nxt, entry.rcv_nxt, TcpFlags::ack);
  segment.header.window = entry.window_field;
  segment.header.timestamps = entry.timestamps.option(now());
  std::ignore = link_.send(segment);
}

}  // namespace headway::tcp
