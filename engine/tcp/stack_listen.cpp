// Segments that find no connection: CLOSED, LISTEN with its SYN cookies, and TIME-WAIT.
#include <algorithm>

#include "engine/tcp/stack.hpp"

namespace headway::tcp {
namespace {

using wire::TcpFlags;

// A SYN that ends a TIME-WAIT needs an entry, since a cookie cannot be made to lie above the old connection's numbers.
std::uint32_t kept_for_reuse(const Limits& limits) {
  return limits.half_open / 128;
}

bool is_among(const std::vector<std::uint16_t>& numbers, std::uint16_t number) {
  return std::ranges::find(numbers, number) != numbers.end();
}

}  // namespace

bool Stack::listens_for(const net::Flow& flow) const {
  return is_among(ports_[flow.interface].listen, flow.local_port);
}

// RFC 9293 §3.10.7.1 and §3.10.7.2.
[[gnu::flatten, gnu::noinline]] void Stack::on_stranger(const Arrival& arrival,
                                                        const std::optional<wire::Seq>& old_snd_nxt) {
  if (!listens_for(arrival.flow)) {
    turn_away(arrival, Drop::no_listener);
  } else if (arrival.header.has(TcpFlags::ack | TcpFlags::rst)) {
    if (!take_cookie(arrival)) turn_away(arrival, Drop::no_connection);
  } else if (!is_plain_syn(arrival.header)) {
    drops_.add(Drop::bad_flags);
  } else if (wind_down_.begun()) {
    turn_away(arrival, Drop::draining);
  } else if (!admits(arrival.flow)) {
    refuse(arrival);  // so that the client tries another address now, and not after a minute of SYNs
  } else if (half_open_.use().used < limits_.half_open - (old_snd_nxt ? 0 : kept_for_reuse(limits_))) {
    accept(arrival, old_snd_nxt);
  } else {
    send_cookie(arrival);
  }
}

[[gnu::noinline]] void Stack::turn_away(const Arrival& arrival, Drop why) {
  drops_.add(why);
  refuse(arrival);
}

// A reset is never answered.
[[gnu::noinline]] void Stack::refuse(const Arrival& arrival) {
  if (arrival.header.has(TcpFlags::rst)) return;
  if (!reset_limit_.allow(arrival.flow.remote, now())) return events_.add(Event::resets_withheld);
  send_reset(arrival);
}

const Settings& Stack::settings_for(const Arrival& arrival) const {
  return ports_[arrival.flow.interface].settings_for(arrival.flow.remote, static_cast<std::uint32_t>(arrival.hash));
}

// RFC 9293 §3.7.1: options come out of the room for data, and SMSS is what is left (RFC 5681 §2). Without a floor, a
// peer could make us spend a packet on every few bytes.
Handshake Stack::negotiate(const Arrival& arrival, const wire::TcpHeader& syn, Secrets::Origins origins) {
  const wire::Family family = arrival.flow.remote.family();
  const Settings& settings = settings_for(arrival);
  const PortSettings& port = ports_[arrival.flow.interface];
  const std::uint16_t rmss = mss_for_mtu(port.mtu, family);
  const Bytes asked{mss_asked_by(syn, family)};
  if (asked < limits_.min_mss) events_.add(Event::mss_raised);
  const Bytes mss = std::min(std::max(asked, limits_.min_mss), Bytes{rmss});
  return {
      .settings = &profiles_.take(settings, trials_.cohort_of(arrival.flow.interface, settings)),
      .irs = syn.seq,
      .iss = origins.iss,
      .smss = mss - (syn.timestamps ? wire::timestamps_size : Bytes{}),
      .rmss = rmss,
      .send_scale = syn.window_scale ? std::optional{std::min(*syn.window_scale, largest_window_scale)} : std::nullopt,
      .timestamps = {syn.timestamps, origins.timestamp_offset, now()},
      .extensions = {.sack = syn.sack_permitted, .ecn = asks_for_ecn(syn) && settings.ecn},
      .tls = is_among(port.tls, arrival.flow.local_port)};
}

// Data on a SYN is not acknowledged, so the peer sends it again after the handshake.
[[gnu::flatten, gnu::noinline]] void Stack::accept(const Arrival& syn, std::optional<wire::Seq> old_snd_nxt) {
  Secrets::Origins origins = secrets_.origins(syn.flow, now());
  // RFC 9293 §3.6.1: start above all that the old connection used, which may have outrun the clock.
  if (old_snd_nxt && origins.iss <= *old_snd_nxt) origins.iss = *old_snd_nxt + Bytes{0x10000};
  events_.add(Event::handshakes_started);
  send_syn_ack(*half_open_.insert(syn.flow, syn.hash, negotiate(syn, syn.header, origins), syn.via,
                                  now() + limits_.handshake_timeout));
}

// RFC 4987 §3.6. False if the segment has nothing to do with a cookie of ours.
[[gnu::noinline]] bool Stack::take_cookie(const Arrival& arrival) {
  if (arrival.header.has(TcpFlags::syn | TcpFlags::rst)) return false;
  const Cookies::Redeemed cookie = cookies_.redeem(arrival.flow, arrival.header, now());
  switch (cookie.verdict) {
    case Cookies::Verdict::unexpected:
      return false;
    case Cookies::Verdict::wrong:
      events_.add(Event::cookies_refused);
      return false;
    case Cookies::Verdict::early:
      drops_.add(Drop::ahead_of_cookie);  // in silence: the client will send the start again
      return true;
    case Cookies::Verdict::good:
      break;
  }
  events_.add(Event::cookies_accepted);
  // The table may have had room for a repeat of the SYN.
  if (HalfOpen* twin = half_open_.find(arrival.flow, arrival.hash)) forget(*twin);
  const Secrets::Origins origins{.iss = arrival.header.ack - Bytes{1},
                                 .timestamp_offset = TimestampState::offset_for(cookie.timestamp, now())};
  const Handshake handshake = negotiate(arrival, cookie.syn, origins);
  // Later than this, the ACK was probably lost, and the time includes however long the client waited to ask.
  const bool prompt = cookie.rtt && *cookie.rtt <= handshake.settings->initial_rto;
  establish(arrival, handshake, {.rtt = prompt ? cookie.rtt : std::nullopt}, Proof::cookie);
  profiles_.release(*handshake.settings);
  return true;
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
  if (may_challenge(entry.reply_limit)) send_ack(entry);
}

}  // namespace headway::tcp
