#include "tests/tcp/script.hpp"

#include <algorithm>

namespace headway::tcp::test {
namespace {

net::Flow flow_of(const Client& client) {
  return {.remote = wire::IpAddress::parse(client.address).value(),
          .remote_port = client.port,
          .local_port = client.server_port,
          .interface = client.interface};
}

wire::Seq seq_at(wire::Seq isn, Offset offset) {
  return isn + Bytes{static_cast<std::uint32_t>(offset + 1)};
}

std::string describe(const Sent& segment) {
  const wire::TcpHeader& header = segment.header;
  return std::string{header.has(TcpFlags::syn) ? "SYN " : ""} + (header.has(TcpFlags::rst) ? "RST " : "") +
         (header.has(TcpFlags::fin) ? "FIN " : "") + std::to_string(segment.size) + " bytes at " +
         std::to_string(segment.offset) + " to port " + std::to_string(segment.flow.remote_port);
}

void check(bool holds, const std::string& expected, const Sent& segment, std::source_location where) {
  if (holds) return;
  ADD_FAILURE_AT(where.file_name(), static_cast<int>(where.line()))
      << "expected " << expected << ", but the stack sent " << describe(segment);
}

}  // namespace

// The initial sequence number follows the clock (RFC 6528 §3), so the time of day decides where it wraps.
Script::Script() {
  const wire::Seq at_time_zero = secrets_.origins(flow_of({}), Instant{}).iss;
  now_ = std::chrono::floor<std::chrono::milliseconds>(Instant{(wire::Seq{0xffff'f000} - at_time_zero).count() * 4us});
}

void Script::TearDown() {
  if (!HasFailure()) expect_nothing();
  link.watch = nullptr;
  stack().abort_all();
  const PoolUses uses = stack().pool_uses();
  EXPECT_EQ(uses.connections.used, 0U);
  EXPECT_EQ(uses.half_open.used, 0U);
  EXPECT_EQ(uses.send_pieces.used, 0U);
  EXPECT_EQ(uses.receive_buffers.used, 0U);
  EXPECT_EQ(uses.receive_pages.used, 0U);
  EXPECT_EQ(uses.cubic_senders.used + uses.bbr_senders.used, 0U);
  EXPECT_EQ(uses.flights.used, 0U);
  EXPECT_EQ(uses.scoreboard_records.used, 0U);
  EXPECT_FALSE(pin.held());
  for (const auto& each : application.streams) EXPECT_TRUE(each.closed);

  ignore_sent();
  advance(10min);
  expect_nothing();
  EXPECT_EQ(stack().pool_uses().time_wait.used, 0U);
}

Stack& Script::stack() {
  if (!stack_) stack_.emplace(ports, limits, secrets_, link).serve(application);
  return *stack_;
}

void Script::introduce(const Client& client) {
  peer_ = &(peers_[client.port] = Peer{.client = client, .flow = flow_of(client)});
}

void Script::connect(const Client& client, Where where) {
  introduce(client);
  receive_syn(where);
  expect_syn_ack(where);
  receive({}, where);
}

void Script::receive_syn(Where where) {
  receive({.flags = TcpFlags::syn, .seq = -1}, where);
}

void Script::receive(const Incoming& incoming, Where where) {
  expect_nothing(where);
  arrive(incoming);
  finish_burst();
}

void Script::receive_duplicates(unsigned count, Where where) {
  expect_nothing(where);
  for (; count > 0; --count) {
    arrive({});
    finish_burst();
  }
}

wire::TcpHeader Script::header_of(const Incoming& incoming) const {
  const Client& client = peer_->client;
  wire::TcpHeader header{.source_port = client.port,
                         .destination_port = client.server_port,
                         .seq = seq_at(wire::Seq{client.isn}, incoming.seq.value_or(peer_->next)),
                         .ack = seq_at(peer_->server_isn, peer_->acked),
                         .flags = incoming.flags};
  const bool syn = header.has(TcpFlags::syn);
  const unsigned shift = syn ? 0U : std::min<unsigned>(client.scale.value_or(0), 14);
  header.window = static_cast<std::uint16_t>(std::min(client.window >> shift, 0xffffU));
  if (syn) {
    header.mss = client.mss;
    header.window_scale = client.scale;
    header.sack_permitted = client.sack;
    if (client.ecn) header.flags = header.flags | TcpFlags::ece | TcpFlags::cwr;
  }
  for (const auto& [left, right] : incoming.sack) {
    header.sack.push_back({.left = seq_at(peer_->server_isn, left), .right = seq_at(peer_->server_isn, right)});
  }
  if (client.timestamps && !incoming.omit_timestamp) {
    header.timestamps = {.value = incoming.timestamp.value_or(client_clock()), .echo = incoming.echo};
  }
  return header;
}

void Script::arrive(const Incoming& incoming) {
  peer_->acked = incoming.ack.value_or(peer_->acked);
  peer_->client.window = incoming.window.value_or(peer_->client.window);
  const Offset first_byte = std::max<Offset>(incoming.seq.value_or(peer_->next), 0);
  const Arrival arrival{.flow = peer_->flow,
                        .hash = stack().hash(peer_->flow),
                        .header = header_of(incoming),
                        .payload = content(first_byte, incoming.size),
                        .ecn = incoming.ecn};
  if (!incoming.seq) peer_->next += arrival.length().count();
  if (state() == "SYN-RECEIVED" || (!peer_->stream && arrival.header.has(TcpFlags::ack))) {
    peer_->stream = application.streams.size();  // a cookie leaves no state to go by
  }
  stack().receive(arrival, now_);
}

bool Script::enqueue(std::size_t size) {
  std::vector<Slice> slices;
  Offset end = stream().written;
  while (size > 0) {
    const std::size_t part = std::min(size, content_period - static_cast<std::size_t>(end) % content_period);
    slices.push_back({.bytes = content(end, part), .pin = &pin});
    end += static_cast<Offset>(part);
    size -= part;
  }
  if (!stack().write(stream().id, slices)) return false;
  stream().written = end;
  return true;
}

void Script::write(std::size_t size, Where where) {
  expect_nothing(where);
  EXPECT_TRUE(enqueue(size));
  finish_burst();
}

void Script::close(Where where) {
  expect_nothing(where);
  stack().close(stream().id);
  finish_burst();
}

void Script::read(std::size_t size, Where where) {
  expect_nothing(where);
  application.appetite = size;
  stack().resume_input(stream().id);
  finish_burst();
}

// Turns the worker's loop until there is nothing to do at this instant, or the link refuses.
void Script::finish_burst() {
  const unsigned refusals = link.refusals;
  for (unsigned turns = 0; turns < 1000; ++turns) {
    stack().finish_burst(now_);
    if (stack().next_wakeup() > now_ || link.refusals != refusals) return;
  }
  ADD_FAILURE() << "the stack never comes to rest";
}

void Script::advance(Duration time, Where where) {
  expect_nothing(where);
  for (const Instant end = now_ + time; now_ < end;) {
    const Instant wakeup = stack().next_wakeup();
    now_ = std::min(end, wakeup > now_ ? wakeup : now_ + 1ms);
    finish_burst();
  }
}

void Script::wait_exactly(Duration time, Where where) {
  advance(time - 1us, where);
  advance(1us, where);
}

// `flags` are those that the segment must have among SYN, FIN and RST.
Sent Script::take(const std::string& expected, TcpFlags flags, Where where) {
  if (link.sent.empty()) {
    ADD_FAILURE_AT(where.file_name(), static_cast<int>(where.line())) << "expected " << expected << ", but none came";
    return {};
  }
  const Sent segment = link.sent.front();
  link.sent.pop_front();
  const wire::TcpHeader& header = segment.header;
  check((header.flags & (TcpFlags::syn | TcpFlags::fin | TcpFlags::rst)) == flags &&
            header.has(TcpFlags::ack | TcpFlags::rst) && segment.flow == peer_->flow &&
            header.source_port == peer_->client.server_port && header.destination_port == peer_->client.port,
        expected, segment, where);
  return segment;
}

Sent Script::expect_syn_ack(Where where) {
  const Sent segment = take("a SYN-ACK", TcpFlags::syn, where);
  check(segment.size == 0 && ack_of(segment) == 0, "an ACK of the SYN alone", segment, where);
  peer_->server_isn = segment.header.seq;
  peer_->server_scale = segment.header.window_scale.value_or(0);
  return segment;
}

Sent Script::expect_data(Offset offset, Offset size, Where where) {
  const std::string expected = std::to_string(size) + " bytes at " + std::to_string(offset);
  const Sent segment = take(expected, TcpFlags::none, where);
  check(segment.offset == offset && segment.size == size, expected, segment, where);
  return segment;
}

Sent Script::expect_segment(Offset index, Where where) {
  return expect_data(index * smss(), smss(), where);
}

void Script::expect_segments(Offset first, Offset end, Where where) {
  for (Offset index = first; index < end; ++index) expect_segment(index, where);
}

Sent Script::expect_fin(Offset offset, Offset size, Where where) {
  const std::string expected = "a FIN with " + std::to_string(size) + " bytes at " + std::to_string(offset);
  const Sent segment = take(expected, TcpFlags::fin, where);
  check(segment.offset == offset && segment.size == size, expected, segment, where);
  return segment;
}

Sent Script::expect_ack(Offset ack, Where where) {
  const std::string expected = "a bare ACK of " + std::to_string(ack);
  const Sent segment = take(expected, TcpFlags::none, where);
  check(segment.size == 0 && ack_of(segment) == ack, expected + " and not of " + std::to_string(ack_of(segment)),
        segment, where);
  return segment;
}

Sent Script::expect_reset(Where where) {
  return take("a reset", TcpFlags::rst, where);
}

void Script::expect_nothing(Where where) {
  if (!link.sent.empty()) check(false, "nothing more", link.sent.front(), where);
  ignore_sent();
}

std::size_t Script::ignore_sent() {
  const std::size_t segments = link.sent.size();
  link.sent.clear();
  return segments;
}

const Connection& Script::connection() {
  const Connection* found = stack().connections().find(peer_->flow, stack().hash(peer_->flow));
  if (found == nullptr) throw std::logic_error("the connection is gone");
  return *found;
}

std::string_view Script::state() {
  const FlowHash hash = stack().hash(peer_->flow);
  if (const Connection* found = stack().connections().find(peer_->flow, hash)) return name_of(found->state);
  if (stack().half_open().find(peer_->flow, hash) != nullptr) return "SYN-RECEIVED";
  return stack().time_wait().find(peer_->flow, hash) != nullptr ? "TIME-WAIT" : "CLOSED";
}

Offset Script::smss() const {
  return peer_->client.mss.value() - (peer_->client.timestamps ? 12 : 0);
}

std::uint32_t Script::client_clock() const {
  return static_cast<std::uint32_t>(now_.time_since_epoch() / 1ms);
}

Offset Script::ack_of(const Sent& segment) const {
  return (segment.header.ack - seq_at(wire::Seq{peer_->client.isn}, 0)).count();
}

Blocks Script::sack_of(const Sent& segment) const {
  const wire::Seq first = seq_at(wire::Seq{peer_->client.isn}, 0);
  Blocks blocks;
  for (const auto& [left, right] : segment.header.sack)
    blocks.emplace_back((left - first).count(), (right - first).count());
  return blocks;
}

Offset Script::window_of(const Sent& segment) const {
  return Offset{segment.header.window} << (segment.header.has(TcpFlags::syn) ? 0 : peer_->server_scale);
}

}  // namespace headway::tcp::test
