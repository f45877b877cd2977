#include "bench/sim/server.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

namespace headway::sim {
namespace {

using wire::TcpFlags;

constexpr std::size_t content_period = 65'537;
constexpr Offset longest_write = 32'768;
constexpr std::uint16_t first_client_port = 10'000;

// Small, since clearing the memory of an edge's pools would take longer than most runs.
tcp::Limits limits_for(std::size_t fetches, Hardship hardship) {
  const auto connections = static_cast<std::uint32_t>(fetches);
  tcp::Limits limits = tcp::Limits::for_connections(connections);
  limits.time_wait = limits.receive_pages = connections;
  limits.send_pieces = 2048 * connections;
  limits.scoreboard_records = hardship.scoreboard_records;
  return limits;
}

}  // namespace

ByteView content(Offset offset, Bytes size) {
  static const std::vector<std::uint8_t> twice = [] {
    std::vector<std::uint8_t> bytes(2 * content_period);
    Dice dice{0};
    for (std::size_t i = 0; i < content_period; ++i) {
      bytes[i] = bytes[i + content_period] = static_cast<std::uint8_t>(dice.roll());
    }
    return bytes;
  }();
  return {&twice[static_cast<std::size_t>(offset) % content_period], size.count()};
}

Server::Server(std::span<const tcp::PortSettings> ports, std::span<const Fetch> fetches, Network& network,
               Hardship hardship, std::uint64_t seed)
    : ports_(ports),
      fetches_(fetches),
      network_(network),
      refusals_(hardship.refusals),
      dice_(seed),
      streams_(fetches.size()),
      fallbacks_(tcp::Secrets::from_seed(seed), 1, 64),
      stack_(ports, limits_for(fetches.size(), hardship), tcp::Secrets::from_seed(seed), *this) {
  stack_.serve(*this);
  stack_.share(fallbacks_);
}

net::Flow Server::flow_of(std::size_t fetch) const {
  const std::uint16_t port = fetches_[fetch].port;
  return {.remote = fetches_[fetch].address,
          .remote_port = static_cast<std::uint16_t>(first_client_port + fetch),
          .local_port = ports_[port].listen.front(),
          .interface = port};
}

std::size_t Server::fetch_of(const net::Flow& flow) {
  return flow.remote_port - std::size_t{first_client_port};
}

std::size_t Server::fetch_of(tcp::StreamId id) const {
  return fetch_of(stack_.connections()[static_cast<std::uint32_t>(id)].flow);
}

const tcp::Sender* Server::sender_of(std::size_t fetch) const {
  const net::Flow flow = flow_of(fetch);
  const tcp::Connection* connection = stack_.connections().find(flow, stack_.hash(flow));
  return connection != nullptr ? &connection->sender : nullptr;
}

wire::Seq Server::snd_max(std::size_t fetch) const {
  return streams_[fetch].numbering.seq(streams_[fetch].highest);
}

void Server::receive(const Packet& packet, Instant now) {
  now_ = now;
  const net::Flow flow = flow_of(packet.fetch);
  tcp::Arrival arrival{
      .flow = flow, .hash = stack_.hash(flow), .header = packet.header, .payload = content(0, packet.size)};
  stack_.receive(arrival, now);
}

void Server::receive_too_big(const Packet& quoted, Bytes mtu, Instant now) {
  now_ = now;
  const net::Flow flow = flow_of(quoted.fetch);
  stack_.receive(net::TooBig{flow, quoted.header.seq, mtu, quoted.ip_size(flow.remote.family())}, now);
}

void Server::finish_burst(Instant now) {
  now_ = now;
  stack_.finish_burst(now);
}

bool Server::send(const tcp::Segment& segment) {
  if (now_ >= busy_until_ && dice_.chance(refusals_)) {
    busy_until_ = now_ + dice_.magnitude(std::chrono::microseconds{1}, std::chrono::milliseconds{2});
  }
  if (now_ < busy_until_) return false;

  Packet packet{.fetch = fetch_of(segment.flow), .header = segment.header, .ecn = segment.ecn};
  Stream& stream = streams_[packet.fetch];
  if (segment.header.has(TcpFlags::syn)) stream.numbering = Numbering{segment.header.seq};
  packet.offset = stream.numbering.offset(segment.header.seq, stream.highest);
  tcp::Payload payload = segment.payload;
  TcpFlags flags = segment.header.flags;
  do {
    packet.size = std::min(payload.size(), segment.mss);
    check_payload(packet, payload);
    packet.header.flags = payload.empty() ? flags : without(flags, TcpFlags::psh | TcpFlags::fin);
    const Offset end = packet.data().end + (packet.header.has(TcpFlags::fin) ? 1 : 0);
    if (end > packet.offset) stream.highest = std::max(stream.highest, end);
    network_.on_packet(packet);
    flags = without(flags, TcpFlags::cwr);
    packet.header.seq += packet.size;
    packet.offset += packet.size.count();
  } while (!payload.empty());
  return true;
}

// Takes the packet's bytes from the front of `payload`.
void Server::check_payload(const Packet& packet, tcp::Payload& payload) {
  for (Bytes taken; taken < packet.size;) {
    const Slice slice = payload.take(packet.size - taken);
    const Offset offset = packet.offset + taken.count();
    const std::uint8_t* expected = content(offset, size_of(slice.bytes)).data();
    const bool right =
        slice.bytes.data() == expected || std::memcmp(slice.bytes.data(), expected, slice.bytes.size()) == 0;
    if (!right && fault_.empty()) fault_ = fmt::format("connection {} sent wrong bytes at {}", packet.fetch, offset);
    taken += size_of(slice.bytes);
  }
}

std::size_t Server::on_input(tcp::StreamId id, ByteView bytes, Instant now) {
  const std::size_t fetch = fetch_of(id);
  Stream& stream = streams_[fetch];
  stream.input += std::ssize(bytes);
  while (std::cmp_less(stream.requests, stream.input / request_size.count())) {
    stream.owed += fetches_[fetch].responses.at(stream.requests++);
  }
  on_writable(id, now);
  return bytes.size();
}

// As the HTTP server does it: a piece at a time, while the stack wants more.
void Server::on_writable(tcp::StreamId id, Instant /*now*/) {
  const Fetch& fetch = fetches_[fetch_of(id)];
  Stream& stream = streams_[fetch_of(id)];
  while (stream.written < stream.owed) {
    if (!stack_.writable(id)) return stack_.await_writable(id);
    const Offset size = std::min(stream.owed - stream.written, longest_write);
    const Slice slice{.bytes = content(stream.written, Bytes{static_cast<std::uint32_t>(size)}), .pin = &pin_};
    if (!stack_.write(id, {&slice, 1})) return stack_.abort(id);
    stream.written += size;
  }
  if (fetch.server_closes && stream.requests == fetch.responses.size()) stack_.close(id);
}

std::string Server::fault() const {
  if (!fault_.empty() || !idle()) return fault_;
  const tcp::PoolUses uses = stack_.pool_uses();
  for (const PoolUse use : {uses.send_pieces, uses.receive_buffers, uses.receive_pages, uses.cubic_senders,
                            uses.bbr_senders, uses.flights, uses.scoreboard_records}) {
    if (use.used != 0) return "a pool is not full after the last connection";
  }
  return pin_.held() ? "content is still pinned after the last connection" : "";
}

}  // namespace headway::sim
