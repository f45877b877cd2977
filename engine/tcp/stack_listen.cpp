// Segments that find no synchronised connection: CLOSED, LISTEN, the handshake and TIME-WAIT.
#include <algorithm>

#include "engine/tcp/stack.hpp"

namespace headway::tcp {
namespace {

using wire::TcpFlags;

// With the default initial_rto, the handshake is given up after 63 seconds.
constexpr unsigned most_syn_ack_timeouts = 5;
// Each answer to a repeated SYN restarts that timer. This is more than any client sends before it gives up.
constexpr unsigned most_repeated_syns = 16;

// Below this, a peer could make us spend a packet on every few bytes.
constexpr Bytes least_mss{64};

// RFC 9293 §3.7.1.
Bytes default_mss(wire::Family family) {
  return Bytes{family == wire::Family::v4 ? 536U : 1220U};
}

Bytes mss_for_mtu(Bytes mtu, wire::Family family) {
  return mtu - Bytes{family == wire::Family::v4 ? 40U : 60U};
}

// RFC 9293 §3.7.1: options come out of the room for data, and SMSS is what is left (RFC 5681 §2).
Bytes sender_mss(const wire::TcpHeader& syn, Bytes mtu, wire::Family family) {
  const Bytes asked = syn.mss.value_or(0) != 0 ? std::max(Bytes{*syn.mss}, least_mss) : default_mss(family);
  return std::min(asked, mss_for_mtu(mtu, family)) - (syn.timestamps ? wire::timestamps_size : Bytes{});
}

// RFC 7323 §2.3.
std::optional<std::uint8_t> send_scale(const wire::TcpHeader& syn) {
  if (!syn.window_scale) return std::nullopt;
  return std::min<std::uint8_t>(*syn.window_scale, 14);
}

// RFC 3168 §6.1.1.
bool asks_for_ecn(const wire::TcpHeader& syn) {
  return syn.has(TcpFlags::ece) && syn.has(TcpFlags::cwr);
}

bool is_plain_syn(const wire::TcpHeader& header) {
  return header.has(TcpFlags::syn) && !header.has(TcpFlags::ack | TcpFlags::rst | TcpFlags::fin);
}

}  // namespace

// RFC 9293 §3.10.7.1 and §3.10.7.2.
void Stack::on_stranger(const Arrival& arrival, std::optional<wire::Seq> old_snd_nxt) {
  const std::vector<std::uint16_t>& listen = ports_[arrival.flow.interface].listen;
  if (std::ranges::find(listen, arrival.flow.local_port) == listen.end()) {
    drops_.add(Drop::no_listener);
    send_reset(arrival);
  } else if (arrival.header.has(TcpFlags::ack | TcpFlags::rst)) {
    drops_.add(Drop::no_connection);
    send_reset(arrival);
  } else if (!is_plain_syn(arrival.header)) {
    drops_.add(Drop::bad_flags);
  } else if (!admits(arrival.flow)) {
    send_reset(arrival);  // so that the client tries another address now, and not after a minute of SYNs
  } else {
    accept(arrival, old_snd_nxt);
  }
}

// Data on a SYN is not acknowledged, so the peer sends it again after the handshake.
void Stack::accept(const Arrival& syn, std::optional<wire::Seq> old_snd_nxt) {
  const PortSettings& port = ports_[syn.flow.interface];
  const wire::Family family = syn.flow.remote.family();
  Secrets::Origins origins = secrets_.origins(syn.flow, now());
  // RFC 9293 §3.6.1: start above all that the old connection used, which may have outrun the clock.
  if (old_snd_nxt && origins.iss <= *old_snd_nxt) origins.iss = *old_snd_nxt + Bytes{0x10000};

  const Handshake handshake{.settings = &port.settings_for(syn.flow.remote, static_cast<std::uint32_t>(syn.hash)),
                            .irs = syn.header.seq,
                            .iss = origins.iss,
                            .smss = sender_mss(syn.header, port.mtu, family),
                            .rmss = static_cast<std::uint16_t>(mss_for_mtu(port.mtu, family).count()),
                            .send_scale = send_scale(syn.header),
                            .timestamps = {syn.header.timestamps, origins.timestamp_offset, now()},
                            .extensions = {.sack = syn.header.sack_permitted, .ecn = asks_for_ecn(syn.header)}};
  events_.add(Event::handshakes_started);
  Connection& c = *connections_.insert(syn.flow, syn.hash, handshake);
  c.tls = std::ranges::find(port.tls, syn.flow.local_port) != port.tls.end();
  send_syn_ack(c);
}

void Stack::on_syn_in_handshake(Connection& c, const Arrival& syn) {
  if (is_plain_syn(syn.header) && syn.header.seq + Bytes{1} == c.receiver.nxt()) {
    // The peer has not seen our answer.
    if (c.repeated_syns == most_repeated_syns || !c.reply_limit.allow(now())) return drops_.add(Drop::unexpected_syn);
    ++c.repeated_syns;
    if (!asks_for_ecn(syn.header)) c.sender.decline_ecn();  // RFC 3168 §6.1.1.1
    if (syn.header.timestamps && c.timestamps.is_newer(syn.header.timestamps->value)) {
      c.timestamps.record(syn.header.timestamps->value, now());
    }
    events_.add(Event::syn_ack_retransmissions);
    send_syn_ack(c);
  } else if (c.receiver.acceptable(syn.header.seq, Bytes{})) {
    // RFC 9293 §3.10.7.4, fourth step: back to LISTEN.
    drops_.add(Drop::unexpected_syn);
    c.state = State::closed;
  } else {
    reject(c, syn, Drop::unexpected_syn);
  }
}

void Stack::on_handshake_timeout(Connection& c) {
  if (c.syn_ack_timeouts == most_syn_ack_timeouts) {
    events_.add(Event::handshakes_timed_out);
    c.state = State::closed;
    return;
  }
  ++c.syn_ack_timeouts;
  events_.add(Event::syn_ack_retransmissions);
  link_.suspect(c.flow);
  send_syn_ack(c);
}

void Stack::establish(Connection& c, const Acknowledgment& ack) {
  before_opening(c);
  // One lost SYN-ACK makes both ends' timers expire at about the same moment. That is one retransmission, not two.
  c.sender.open(ack,
                {.syn_retransmissions = std::max(c.syn_ack_timeouts, c.repeated_syns),
                 .syn_timed_out = c.syn_ack_timeouts > 0,
                 .rtt = handshake_rtt(c, ack)},
                context_);
  c.state = State::established;
  c.state_deadline = never;
  c.opened = true;
  count_in(c);
  events_.add(Event::connections_established);
  application_of(c).on_open(stream_of(c), now());
}

// The timer tells when the SYN-ACK left. If there was more than one, only a timestamp can tell which is answered.
std::optional<Duration> Stack::handshake_rtt(const Connection& c, const Acknowledgment& ack) const {
  if (c.syn_ack_timeouts > 0 || c.repeated_syns > 0) return ack.echo_age;
  return now() - (c.state_deadline - c.sender.settings().initial_rto);
}

// RFC 9293 §3.10.7.4 for TIME-WAIT.
void Stack::on_time_wait(TimeWait& entry, const Arrival& arrival) {
  const wire::TcpHeader& header = arrival.header;
  if (is_plain_syn(header) && entry.yields_to(header)) {
    const wire::Seq old_snd_nxt = entry.snd_nxt;
    time_wait_.erase(entry);
    events_.add(Event::time_wait_reused);
    return on_stranger(arrival, old_snd_nxt);
  }
  if (header.has(TcpFlags::rst) && header.seq == entry.rcv_nxt) return time_wait_.erase(entry);

  drops_.add(Drop::time_wait);
  if (header.has(TcpFlags::rst)) {
    if (!header.seq.within(entry.rcv_nxt, entry.rcv_wnd)) return;
  } else if (header.has(TcpFlags::fin) && header.seq + arrival.length() == entry.rcv_nxt) {
    // The peer's FIN again: our last ACK was lost.
    const bool old =
        entry.timestamps.enabled() && header.timestamps && entry.timestamps.is_old(header.timestamps->value, now());
    if (!old) time_wait_.restart(entry, now());
  } else if (arrival.length() == Bytes{} && header.seq == entry.rcv_nxt) {
    return;  // a late copy of the peer's last ACK
  }
  if (entry.reply_limit.allow(now())) send_ack(entry);
}

}  // namespace headway::tcp
