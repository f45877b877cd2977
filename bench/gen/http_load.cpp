#include "bench/gen/http_load.hpp"

#include <algorithm>
#include <chrono>

namespace headway::gen {
namespace {

using namespace std::chrono_literals;

constexpr unsigned fraction_bits = 16;
constexpr std::uint32_t ports = 65536;

// More at once would overflow a server's backlog, and measure its SYN timer.
constexpr std::uint32_t most_handshakes = 256;

// How much of a pause is made up for under --rate, unless the loop is open.
constexpr Duration most_catching_up = 20ms;

// Linux's, for a connection on which requests and responses alternate.
constexpr Duration ack_delay = 40ms;

}  // namespace

HttpLoad::HttpLoad(Workload workload, const wire::MacAddress& mac, FrameSink& sink, Stats& stats)
    : workload_(std::move(workload)),
      sink_(&sink),
      stats_(&stats),
      stack_{.station = Station{settings().addressing, mac, sink},
             .offered = settings().extensions,
             .events = &stats.events},
      reader_memory_(settings().connections),
      connections_(settings().connections),
      by_flow_(std::size_t{settings().addressing.sources.count} * ports),
      requests_left_(settings().requests == 0 ? UINT64_MAX : settings().requests),
      request_interval_(settings().rate == 0 ? 0 : (std::uint64_t{std::nano::den} << fraction_bits) / settings().rate) {
  for (Connection& connection : connections_) unused_.push_back(connection);
  count(State::unused) = settings().connections;
  owing_ack_.reserve(1024);
}

void HttpLoad::receive(ByteView frame, wire::Verified verified) {
  wire::Packet packet;
  wire::TcpHeader header;
  ByteView data;
  wire::Verdict verdict = wire::parse_frame(frame, verified, packet);
  if (!verdict.dropped()) {
    if (packet.ether_type == wire::EtherType::arp) stack_.station.receive_arp(packet.payload);
    if (packet.ether_type != wire::EtherType::ipv4 || packet.protocol != wire::Protocol::tcp) return;
    verdict = wire::parse_tcp(packet, verified, header, data);
  }
  if (verdict.dropped()) [[unlikely]] {
    // Other stations' traffic is not the target's fault.
    if (verdict == wire::Drop::bad_tcp_checksum && stack_.station.is_from_target(packet) && !stopped()) {
      stats_->faults.add(Fault::bad_checksum);
    }
    return;
  }
  const std::optional<Flow> flow = stack_.station.flow_of(packet, header);
  if (!flow || phase_ == Phase::resolving) return;
  if (const std::uint32_t entry = by_flow_[static_cast<std::size_t>(*flow)]; entry == 0) {
    reset_stranger(stack_.station, *flow, header);
  } else if (!stopped()) {
    receive_segment(connections_[entry - 1], header, data);
  }
}

void HttpLoad::end_turn() {
  if (phase_ == Phase::resolving) resolve();
  if (phase_ == Phase::warming_up || phase_ == Phase::measuring) {
    open_connections();  // first, or those that are open could keep the port full for ever
    while (!waiting_.empty() && may_ask() && sink_->ready()) ask(waiting_.front());
    for (Connection* connection : owing_ack_) {
      if (connection->socket.owes_ack()) connection->socket.send_ack(stack_);
    }
    if (stack_.now >= next_sweep_at_) sweep();
    stats_->open_connections = count(State::waiting) + count(State::asking) + count(State::held);
    advance_phase();
  }
  owing_ack_.clear();
  if (phase_ == Phase::resetting) reset_connections();
}

void HttpLoad::stop() {
  if (stopped()) return;
  if (!heard_back_) stats_->faults.add(phase_ == Phase::resolving ? Fault::unresolved : Fault::no_response);
  phase_ = Phase::resetting;
  sweep_index_ = 0;
}

void HttpLoad::resolve() {
  const Instant now = stack_.now;
  if (stack_.station.resolved()) {
    phase_ = Phase::warming_up;
    phase_ends_at_ = now + settings().warmup;
    next_request_at_ = now;
    // Starting somewhere new keeps clear of what an earlier run left in the server.
    last_flow_ = static_cast<std::uint16_t>(now.time_since_epoch().count() / 1000);
    advance_phase();
    return;
  }
  phase_ends_at_ = std::min(phase_ends_at_, now + settings().timeout);
  if (now >= phase_ends_at_) {
    stop();
  } else if (now >= next_sweep_at_) {
    stack_.station.ask_for_next_hop();
    next_sweep_at_ = now + 50ms;
  }
}

void HttpLoad::advance_phase() {
  if (phase_ == Phase::warming_up && stack_.now >= phase_ends_at_) {
    phase_ = Phase::measuring;
    phase_ends_at_ = settings().duration == Duration{} ? never : stack_.now + settings().duration;
    stats_->events = {};
    stats_->latency = {};
  }
  const bool all_answered = requests_left_ == 0 && count(State::asking) == 0 && count(State::closing) == 0;
  if (stack_.now >= phase_ends_at_ || all_answered) stop();
}

void HttpLoad::open_connections() {
  while (!unused_.empty() && count(State::connecting) < most_handshakes &&
         count(State::connecting) + count(State::waiting) < requests_left_ && sink_->ready()) {
    Connection& connection = unused_.front();
    const Flow flow = next_free_flow();
    by_flow_[static_cast<std::size_t>(flow)] = static_cast<std::uint32_t>(&connection - connections_.data()) + 1;
    connection.requests = 0;
    enter(connection, State::connecting);
    connection.socket.connect(stack_, flow);
  }
}

// Goes round all of them, so that a tuple rests for as long as it can. There are at least as many as connections.
Flow HttpLoad::next_free_flow() {
  while (true) {
    if (++last_flow_ == by_flow_.size()) last_flow_ = 0;
    if (last_flow_ % ports >= first_source_port && by_flow_[last_flow_] == 0) return Flow{last_flow_};
  }
}

// Timers are coarse and rarely fire, so they are found by looking, a few at a time, and cost a request nothing.
void HttpLoad::sweep() {
  const std::size_t end = std::min(sweep_index_ + 256, connections_.size());
  for (; sweep_index_ < end; ++sweep_index_) {
    Connection& connection = connections_[sweep_index_];
    const State state = connection.state;
    if (state == State::resting) enter(connection, State::unused);
    // A request that waits only for the port is as good as sent, and its ACK with it.
    if (state == State::waiting && !may_ask() && connection.socket.owes_ack() &&
        stack_.now - connection.progress_at >= ack_delay && sink_->ready()) {
      connection.socket.send_ack(stack_);
    }
    if (state != State::connecting && state != State::asking && state != State::closing) continue;
    if (stack_.now - connection.progress_at >= settings().timeout) {
      connection.socket.send_reset(stack_);
      fail(connection, Fault::timeout);
    } else if (sink_->ready()) {
      connection.socket.retransmit_if_due(stack_);
    }
  }
  if (sweep_index_ == connections_.size()) sweep_index_ = 0;
  next_sweep_at_ = stack_.now + (sweep_index_ == 0 ? Duration{10ms} : Duration{100us});
}

void HttpLoad::reset_connections() {
  for (; sweep_index_ < connections_.size() && sink_->ready(); ++sweep_index_) {
    Connection& connection = connections_[sweep_index_];
    if (connection.state != State::unused && connection.state != State::resting) abort(connection);
  }
  if (sweep_index_ == connections_.size()) phase_ = Phase::finished;
}

void HttpLoad::receive_segment(Connection& connection, const wire::TcpHeader& header, ByteView data) {
  Socket& socket = connection.socket;
  const auto deliver = [&](ByteView bytes) { connection.reader.read(bytes, reader_memory_); };
  switch (socket.receive(stack_, header, data, deliver)) {
    case Socket::Arrival::nothing:
      return;
    case Socket::Arrival::reset:
      on_reset(connection);
      return;
    case Socket::Arrival::connected:
      stats_->events.add(Event::connections);
      ask_or_wait(connection);
      break;
    case Socket::Arrival::progress:
      on_progress(connection);
      break;
  }
  if (socket.owes_ack_now()) socket.send_ack(stack_);
  if (socket.owes_ack() && !delays_ack(connection)) owing_ack_.push_back(&connection);
}

// The ACK of a response's end is kept for the next request.
bool HttpLoad::delays_ack(const Connection& connection) const {
  return connection.state == State::waiting && connection.requests != 0 && requests_left_ != 0;
}

// A server may drop an idle or closing connection as it likes.
void HttpLoad::on_reset(Connection& connection) {
  if (connection.state == State::connecting) {
    fail(connection, Fault::refused);
  } else if (connection.state == State::asking) {
    fail(connection, Fault::reset);
  } else {
    release(connection);
  }
}

void HttpLoad::on_progress(Connection& connection) {
  Socket& socket = connection.socket;
  ResponseReader& reader = connection.reader;
  connection.progress_at = stack_.now;
  if (socket.peer_closed()) reader.end_of_stream();

  if (reader.broken()) {
    socket.send_reset(stack_);
    fail(connection, reader.fault().value_or(Fault::malformed));
  } else if (connection.state == State::asking) {
    if (reader.complete()) on_response(connection);
  } else if (socket.peer_closed() && connection.state != State::closing) {
    close(connection);
  } else if (socket.peer_closed() && socket.all_acknowledged()) {
    if (socket.owes_ack()) socket.send_ack(stack_);
    release(connection);
  }
}

void HttpLoad::on_response(Connection& connection) {
  const ResponseReader& reader = connection.reader;
  heard_back_ = true;
  if (const std::optional<Fault> fault = reader.fault()) {
    stats_->faults.add(*fault);
  } else {
    stats_->events.add(Event::requests);
    stats_->events.add(Event::body_bytes, reader.body_size());
    stats_->latency.add(stack_.now - connection.asked_at);
  }

  if (!connection.socket.all_acknowledged()) {
    abort(connection);  // answered before the whole request had arrived
  } else if (!reader.keeps_alive() || connection.requests == settings().requests_per_connection) {
    close(connection);
  } else if (settings().hold) {
    enter(connection, State::held);
  } else {
    ask_or_wait(connection);
  }
}

void HttpLoad::ask_or_wait(Connection& connection) {
  if (waiting_.empty() && may_ask() && sink_->ready()) {
    ask(connection);
  } else {
    enter(connection, State::waiting);
  }
}

void HttpLoad::ask(Connection& connection) {
  const Resource& resource = take_resource();
  --requests_left_;
  enter(connection, State::asking);
  connection.asked_at = request_interval_ == 0 ? stack_.now : take_place_in_schedule();
  connection.reader.expect(resource);
  const bool last = ++connection.requests == settings().requests_per_connection;
  connection.socket.send(stack_, last ? resource.last_request : resource.request);
}

// Thousands of requests do not stay in the processor's cache, so each is fetched a few requests before it is sent.
const Resource& HttpLoad::take_resource() {
  constexpr std::size_t ahead = 8;
  const std::vector<Resource>& resources = workload_.resources;
  const std::size_t index = next_resource_;
  if (++next_resource_ == resources.size()) next_resource_ = 0;
  if (index + ahead < resources.size()) {
    const ByteView coming = resources[index + ahead].request.bytes;
    for (std::size_t offset = 0; offset < coming.size(); offset += cache_line) __builtin_prefetch(&coming[offset]);
  }
  return resources[index];
}

// Returns the time that the request's latency counts from. In an open loop that is when it was due, so a server that
// stalls is charged for every request that it has held up, and not only for those already sent.
Instant HttpLoad::take_place_in_schedule() {
  const Instant due =
      settings().open_loop ? next_request_at_ : std::max(next_request_at_, stack_.now - most_catching_up);
  interval_carry_ += request_interval_;
  next_request_at_ = due + Duration{interval_carry_ >> fraction_bits};
  interval_carry_ &= (1U << fraction_bits) - 1;
  return settings().open_loop ? due : stack_.now;
}

void HttpLoad::close(Connection& connection) {
  enter(connection, State::closing);
  connection.socket.close(stack_);
}

void HttpLoad::abort(Connection& connection) {
  connection.socket.send_reset(stack_);
  release(connection);
}

void HttpLoad::fail(Connection& connection, Fault fault) {
  stats_->faults.add(fault);
  heard_back_ = true;
  // A failed handshake uses up a request, so that a counted run ends even if the server is not there.
  if (connection.state == State::connecting && requests_left_ != 0) --requests_left_;
  release(connection);
  enter(connection, State::resting);
}

void HttpLoad::release(Connection& connection) {
  by_flow_[static_cast<std::size_t>(connection.socket.flow())] = 0;
  connection.socket.clear(stack_);
  connection.reader.clear(reader_memory_);
  enter(connection, State::unused);
}

void HttpLoad::enter(Connection& connection, State state) {
  --count(connection.state);
  ++count(state);
  connection.state = state;
  connection.progress_at = stack_.now;
  connection.unlink();
  if (state == State::unused) unused_.push_back(connection);
  if (state == State::waiting) waiting_.push_back(connection);
}

}  // namespace headway::gen
