// Path MTU discovery (RFC 1191, RFC 8201), and black holes, where no message comes (RFC 4821). Each connection keeps
// its own estimate, so a forged message can harm no other.
#include <algorithm>
#include <array>

#include "engine/tcp/stack.hpp"
#include "engine/wire/packet.hpp"

namespace headway::tcp {
namespace {

// R1 of RFC 9293 §3.8.3, which RFC 4821 §7.7 takes for a full stop.
constexpr unsigned black_hole_timeouts = 3;

// RFC 8201 §4. IPv4 allows 68, which would let one forged message cost us a packet for every few bytes.
Bytes least_mtu(wire::Family family) {
  return family == wire::Family::v4 ? Bytes{576} : Bytes{1280};
}

// What a packet of data holds besides the data.
Bytes overhead_of(const Connection& c) {
  const std::size_t headers = wire::ip_header_size(c.flow.remote.family()) + wire::min_tcp_header_size;
  return Bytes{static_cast<std::uint32_t>(headers)} + (c.timestamps.enabled() ? wire::timestamps_size : Bytes{});
}

// The largest packet that the data in flight makes.
Bytes largest_packet_of(const Connection& c) {
  return std::min(c.sender.window().smss, c.sender.flight_size()) + overhead_of(c);
}

// RFC 1191 §5 and §7, for a router that names no MTU: the next plateau below the packet that it quotes. Some such
// routers count the IP header twice.
Bytes plateau_below(Bytes quoted_size, Bytes estimate) {
  constexpr std::array plateaus{Bytes{8166}, Bytes{4352}, Bytes{2002}, Bytes{1492}, Bytes{1006}, Bytes{576}};
  const Bytes size = quoted_size >= estimate ? quoted_size - Bytes{wire::ipv4_header_size} : quoted_size;
  const auto* plateau = std::ranges::find_if(plateaus, [&](Bytes each) { return each < size; });
  return plateau != plateaus.end() ? *plateau : Bytes{};
}

// RFC 4821 §7.7 and §7.2: first to search_low, then by halves, as far as the floor.
Bytes guess_below(Bytes packet_size, Bytes floor) {
  constexpr Bytes search_low{1024};
  return std::max(packet_size > search_low ? search_low : packet_size / 2, floor);
}

}  // namespace

void Stack::receive(const net::TooBig& message, Instant now) {
  context_.now = now;
  Connection* c = connections_.find(message.flow, hash(message.flow));
  if (c == nullptr || c->finished()) return drops_.add(Drop::too_big_no_connection);
  // RFC 5927 §4.1.
  if (!message.seq.within(c->sender.una(), c->sender.flight_size())) return drops_.add(Drop::too_big_not_in_flight);

  const wire::Family family = message.flow.remote.family();
  const bool old_style = message.mtu == Bytes{} && family == wire::Family::v4;
  const Bytes mtu =
      old_style ? plateau_below(message.packet_size, c->sender.window().smss + overhead_of(*c)) : message.mtu;
  if (mtu < std::max(least_mtu(family), limits_.min_path_mtu)) return drops_.add(Drop::too_big_below_floor);
  // RFC 1191 §3 and §6.4: a message never raises the estimate, and those for the rest of a flight resend nothing.
  // RFC 5927 §7.2: nor is it believed about a packet larger than we have sent.
  if (mtu >= largest_packet_of(*c)) return drops_.add(Drop::too_big_not_smaller);

  events_.add(Event::path_mtu_reductions);
  c->path_mtu.on_too_big(now);
  c->sender.on_smaller_segments(mtu - overhead_of(*c), context_);
  make_ready(*c);
}

// After a retransmission timeout.
void Stack::suspect_black_hole(Connection& c) {
  if (c.sender.timeouts_in_a_row() < black_hole_timeouts && !c.path_mtu.testing(now())) return;
  const Bytes packet_size = largest_packet_of(c);
  const Bytes guess = guess_below(packet_size, least_mtu(c.flow.remote.family()));
  if (guess >= packet_size) return;  // size cannot be the cause

  events_.add(Event::black_holes_suspected);
  c.path_mtu.on_black_hole(now());
  c.sender.on_smaller_segments(guess - overhead_of(c), context_);
}

// RFC 1191 §6.3, RFC 8201 §5.3. It waits for new data, so that nothing is resent and the size is put to the test.
[[gnu::noinline]] void Stack::age_path_mtu(Connection& c) {
  const Bytes agreed = c.path_mtu.agreed_smss();
  if (c.sender.phase() != Phase::open || c.sender.queued() - c.sender.flight_size() < agreed) return;
  if (!c.path_mtu.try_raise(now())) return;
  events_.add(Event::path_mtu_raises);
  c.sender.on_larger_segments(agreed);
}

}  // namespace headway::tcp
