// SYN-RECEIVED, and the way out of it.
#include <algorithm>

#include "engine/tcp/stack.hpp"

namespace headway::tcp {
namespace {

using wire::TcpFlags;

// More than any client sends before it gives up.
constexpr unsigned most_repeated_syns = 16;

}  // namespace

// RFC 9293 §3.10.7.4, with the same checks as screen().
void Stack::on_half_open(HalfOpen& entry, const Arrival& arrival) {
  const wire::TcpHeader& header = arrival.header;
  const TimestampState& timestamps = entry.handshake.timestamps;
  const Receiver receiver = entry.receiver();
  if (header.has(TcpFlags::rst)) {
    if (header.seq == receiver.nxt()) {
      events_.add(Event::connections_reset);
      return forget(entry);
    }
    if (header.seq.within(receiver.nxt(), receiver.window())) return reject(entry, Drop::inexact_reset);
    drops_.add(Drop::inexact_reset);
  } else if (header.has(TcpFlags::syn)) {
    on_syn_in_handshake(entry, header);
  } else if (timestamps.enabled() && !header.timestamps) {
    drops_.add(Drop::missing_timestamp);
  } else if (timestamps.enabled() && timestamps.is_old(header.timestamps->value, now())) {
    reject(entry, Drop::old_timestamp);
  } else if (!receiver.acceptable(header.seq, arrival.length())) {
    reject(entry, Drop::out_of_window);
  } else if (!header.has(TcpFlags::ack)) {
    drops_.add(Drop::bad_flags);
  } else if (header.ack == entry.handshake.iss + Bytes{1}) {
    complete(entry, arrival);
  } else if (!listens_for(arrival.flow) || !take_cookie(arrival)) {
    turn_away(arrival, Drop::unacceptable_ack);
  }
}

void Stack::on_syn_in_handshake(HalfOpen& entry, const wire::TcpHeader& syn) {
  Handshake& handshake = entry.handshake;
  if (is_plain_syn(syn) && syn.seq == handshake.irs) {
    // The peer has not seen our answer.
    if (entry.repeated_syns == most_repeated_syns || !may_challenge(entry.reply_limit)) {
      return drops_.add(Drop::unexpected_syn);
    }
    ++entry.repeated_syns;
    if (!asks_for_ecn(syn)) handshake.extensions.ecn = false;  // RFC 3168 §6.1.1.1
    if (syn.timestamps && handshake.timestamps.is_newer(syn.timestamps->value)) {
      handshake.timestamps.record(syn.timestamps->value, now());
    }
    events_.add(Event::syn_ack_retransmissions);
    send_syn_ack(entry);
  } else if (entry.receiver().acceptable(syn.seq, Bytes{})) {
    // RFC 9293 §3.10.7.4, fourth step: back to LISTEN.
    drops_.add(Drop::unexpected_syn);
    forget(entry);
  } else {
    reject(entry, Drop::unexpected_syn);
  }
}

void Stack::reject(HalfOpen& entry, Drop why) {
  drops_.add(why);
  if (may_challenge(entry.reply_limit) && send_bare(entry, TcpFlags::ack)) events_.add(Event::challenge_acks);
}

void Stack::on_timer(HalfOpen& entry) {
  if (entry.deadline <= now()) {
    events_.add(Event::handshakes_timed_out);
    return forget(entry);
  }
  if (entry.timeouts != UINT8_MAX) ++entry.timeouts;
  events_.add(Event::syn_ack_retransmissions);
  link_.suspect(entry.flow);
  send_syn_ack(entry);
}

void Stack::forget(HalfOpen& entry) {
  entry.cancel();
  profiles_.release(*entry.handshake.settings);
  half_open_.erase(entry);
}

void Stack::complete(HalfOpen& entry, const Arrival& ack) {
  // One lost SYN-ACK makes both ends' timers expire at about the same moment. That is one retransmission, not two.
  Opening opening{.syn_retransmissions = std::max(entry.timeouts, entry.repeated_syns),
                  .syn_timed_out = entry.timeouts > 0};
  // If there was more than one SYN-ACK, only a timestamp can tell which is answered.
  if (opening.syn_retransmissions == 0) {
    opening.rtt = now() - entry.answered_at;
  } else if (entry.handshake.timestamps.enabled() && ack.header.timestamps) {
    opening.rtt = entry.handshake.timestamps.age_of(ack.header.timestamps->echo, now());
  }
  establish(ack, entry.handshake, opening, Proof::half_open);
  forget(entry);
}

// Only now has the client shown that its address is its own, so only now does it count toward any limit.
[[gnu::flatten, gnu::noinline]] void Stack::establish(const Arrival& ack, const Handshake& handshake,
                                                      const Opening& opening, Proof proof) {
  if (!admits(ack.flow)) return send_reset(ack);
  Connection& c = *connections_.insert(ack.flow, ack.hash, handshake);
  profiles_.share(*handshake.settings);
  c.by_cookie = proof == Proof::cookie;
  before_opening(c);
  c.sender.open({.seq = ack.header.seq, .window = Bytes{std::uint32_t{ack.header.window} << c.send_scale}}, opening,
                context_);
  count_in(c);
  events_.add(Event::connections_established);
  application_of(c).on_open(stream_of(c), now());
  if (!c.finished()) take_in(c, ack);
  if (c.finished()) release(c);
}

}  // namespace headway::tcp
