#include "bench/sim/simulation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <queue>
#include <utility>

#include "bench/path/path.hpp"
#include "bench/sim/client.hpp"
#include "bench/sim/forger.hpp"
#include "bench/sim/server.hpp"

namespace headway::sim {
namespace {

using Lane = path::Path<Packet>;

class Simulation final : Server::Network {
 public:
  Simulation(const Scenario& scenario, std::span<Observer* const> observers);
  Outcome run();

 private:
  // A client, and what the simulation keeps beside it.
  struct Peer {
    Client client;
    Forger forger;
    Instant alarm = never;
    Instant progressed = never;  // when the server last got an ACK of something new
    Numbering numbering;
    Offset sent = 0;
    Offset acknowledged = 0;
    bool answered = false;  // the first flight is over
    bool ended = false;
  };
  using Alarm = std::pair<Instant, std::size_t>;

  [[nodiscard]] bool over() const;
  [[nodiscard]] Instant next_event() const;
  void run_clients();
  void run_server();
  void begin_visit(Instant time);
  void end_visit();
  void attend(std::size_t fetch);
  void on_fetch_ended(std::size_t fetch);
  void reach_server(const Packet& packet);
  path::Fate carry(Lane& lane, const Packet& packet);
  void count(const Packet& packet, const path::Fate& fate);
  [[nodiscard]] Offset background_bytes() const;
  void fail(std::string fault);

  void on_packet(const Packet& packet) override;
  void on_timeout(std::size_t fetch) override;

  const Scenario& scenario_;
  std::span<Observer* const> observers_;
  Outcome outcome_;
  Instant now_;
  Lane down_;
  Lane up_;
  Lane too_big_;  // packets that the tunnel quotes
  Server server_;
  std::vector<Peer> peers_;
  std::vector<Packet> outbox_;
  std::priority_queue<Alarm, std::vector<Alarm>, std::greater<>> alarms_;
  std::size_t begun_ = 0;    // fetches
  std::size_t awaited_ = 0;  // of those
  Instant visit_began_ = never;
  Offset background_before_ = 0;
};

Simulation::Simulation(const Scenario& scenario, std::span<Observer* const> observers)
    : scenario_(scenario),
      observers_(observers),
      outcome_{.fetches = std::vector<FetchResult>(scenario.fetches.size())},
      down_(scenario.path.forward),
      up_(scenario.path.reverse()),
      too_big_({.delay = scenario.path.forward.delay + scenario.path.reverse().delay}),
      server_(scenario.ports, scenario.fetches, *this, scenario.hardship, scenario.path.forward.seed) {
  Dice dice{~scenario.path.forward.seed};
  peers_.reserve(scenario.fetches.size());
  for (const Fetch& fetch : scenario.fetches) {
    const std::size_t index = peers_.size();
    peers_.push_back({.client = {index, fetch, outcome_.fetches[index], outbox_, dice.roll()},
                      .forger = {fetch.misbehaviour, dice.roll()}});
  }
}

Outcome Simulation::run() {
  constexpr unsigned most_steps_at_once = 1'000'000;
  begin_visit(now_);
  for (unsigned steps = 0; !over(); ++steps) {
    const Instant next = next_event();
    if (next > now_) steps = 0;
    if (next > Instant{scenario_.limit} || steps == most_steps_at_once) {
      fail(fmt::format("{} at {:.6f} s, with {} fetches unfinished",
                       next == never ? "nothing more happens" : "time is up", seconds(now_.time_since_epoch()),
                       awaited_));
      break;
    }
    now_ = std::max(now_, next);
    run_clients();
    run_server();
  }
  end_visit();
  fail(server_.fault());
  outcome_.path = down_.model().counters();
  outcome_.events = server_.stack().events();
  return outcome_;
}

bool Simulation::over() const {
  return awaited_ == 0 && (!scenario_.until_closed || server_.idle());
}

Instant Simulation::next_event() const {
  return std::min({down_.next_arrival(), up_.next_arrival(), too_big_.next_arrival(), server_.deadline(),
                   alarms_.empty() ? never : alarms_.top().first});
}

void Simulation::run_clients() {
  while (auto arrival = down_.receive(now_)) {
    if (arrival->marked) arrival->packet.ecn = wire::Ecn::ce;
    peers_[arrival->packet.fetch].client.receive(arrival->packet, now_);
    attend(arrival->packet.fetch);
  }
  while (!alarms_.empty() && alarms_.top().first <= now_) {
    const auto [time, fetch] = alarms_.top();
    alarms_.pop();
    Peer& peer = peers_[fetch];
    if (time != peer.alarm) continue;
    peer.alarm = never;
    if (!scenario_.fetches[fetch].background && !peer.ended && visit_began_ == never) {
      visit_began_ = now_;
      background_before_ = background_bytes();
    }
    if (peer.client.deadline() <= now_) peer.client.on_deadline(now_);
    attend(fetch);
  }
}

// The packets that reach it at one instant are one burst.
void Simulation::run_server() {
  while (const auto arrival = too_big_.receive(now_)) {
    for (Observer* observer : observers_) observer->on_too_big(arrival->packet.fetch);
    server_.receive_too_big(arrival->packet, scenario_.tunnel.mtu, now_);
  }
  while (const auto arrival = up_.receive(now_)) {
    const Packet& packet = arrival->packet;
    if (!scenario_.fetches[packet.fetch].misbehaviour.any()) {
      reach_server(packet);
      continue;
    }
    for (const Packet& lie : peers_[packet.fetch].forger.forge(packet, server_.snd_max(packet.fetch)))
      reach_server(lie);
  }
  if (server_.deadline() <= now_) server_.finish_burst(now_);
}

void Simulation::begin_visit(Instant time) {
  const std::vector<Fetch>& fetches = scenario_.fetches;
  for (const unsigned visit = fetches[begun_].visit; begun_ < fetches.size() && fetches[begun_].visit == visit;) {
    if (!fetches[begun_].background) ++awaited_;
    peers_[begun_].client.connect_at(time + fetches[begun_].start);
    attend(begun_++);
  }
}

// Sends what a client has made ready, and sees to its next deadline.
void Simulation::attend(std::size_t fetch) {
  for (Packet& packet : outbox_) {
    const net::Flow flow = server_.flow_of(fetch);
    packet.header.source_port = flow.remote_port;
    packet.header.destination_port = flow.local_port;
    carry(up_, packet);
  }
  outbox_.clear();
  Peer& peer = peers_[fetch];
  if (peer.client.deadline() < peer.alarm) {
    peer.alarm = peer.client.deadline();
    alarms_.emplace(peer.alarm, fetch);
  }
  if (!peer.ended && (outcome_.fetches[fetch].complete() || peer.client.was_reset())) on_fetch_ended(fetch);
}

void Simulation::on_fetch_ended(std::size_t fetch) {
  peers_[fetch].ended = true;
  if (scenario_.fetches[fetch].background) return;
  const FetchResult& result = outcome_.fetches[fetch];
  if (!result.complete()) fail(fmt::format("connection {} was reset after {} bytes", fetch, result.received));
  if (--awaited_ > 0) return;
  end_visit();
  if (begun_ < peers_.size()) begin_visit(now_ + scenario_.between_visits);
}

void Simulation::end_visit() {
  if (visit_began_ == never) return;
  outcome_.busy += now_ - std::exchange(visit_began_, never);
  outcome_.background_bytes += background_bytes() - background_before_;
}

void Simulation::reach_server(const Packet& packet) {
  Peer& peer = peers_[packet.fetch];
  if (packet.header.has(wire::TcpFlags::ack)) {
    const Offset ack = peer.numbering.offset(packet.header.ack, peer.sent);
    peer.answered = peer.answered || (peer.sent > 0 && packet.size == Bytes{});
    if (ack > peer.acknowledged && ack <= peer.sent) {
      peer.acknowledged = ack;
      peer.progressed = now_;
    }
  }
  for (Observer* observer : observers_) observer->on_arrival(packet, now_);
  server_.receive(packet, now_);
  for (Observer* observer : observers_) observer->on_processed(packet.fetch, server_.sender_of(packet.fetch), now_);
}

path::Fate Simulation::carry(Lane& lane, const Packet& packet) {
  const path::Offer offer{.size = packet.ip_size(scenario_.fetches[packet.fetch].address.family()),
                          .ecn_capable = packet.ecn != wire::Ecn::not_ect,
                          .has_data = packet.size != Bytes{}};
  if (offer.size > scenario_.tunnel.mtu) {
    if (!scenario_.tunnel.silent) too_big_.send(packet, offer, now_);
    return {path::Fate::Kind::lost};
  }
  Instant& progressed = peers_[packet.fetch].progressed;
  progressed = std::min(progressed, now_);
  const bool spared = scenario_.mercy && now_ - progressed > *scenario_.mercy;
  path::Fate fate = lane.send(packet, offer, now_);
  while (spared && fate.kind == path::Fate::Kind::lost) fate = lane.send(packet, offer, now_);
  return fate;
}

void Simulation::on_packet(const Packet& packet) {
  if (packet.header.has(wire::TcpFlags::syn)) peers_[packet.fetch].numbering = Numbering{packet.header.seq};
  const path::Fate fate = carry(down_, packet);
  if (packet.size != Bytes{}) count(packet, fate);
  for (Observer* observer : observers_) observer->on_sent(packet, fate, server_.sender_of(packet.fetch), now_);
}

void Simulation::count(const Packet& packet, const path::Fate& fate) {
  Peer& peer = peers_[packet.fetch];
  FetchResult& result = outcome_.fetches[packet.fetch];
  ++result.segments;
  if (!fate.arrives()) ++result.dropped;
  if (fate.kind == path::Fate::Kind::marked) ++result.marked;
  if (packet.offset < peer.sent) {
    ++result.retransmissions;
    peer.answered = true;
  }
  if (!peer.answered) {
    ++result.first_flight;
    result.first_flight_lost = result.first_flight_lost || !fate.arrives();
  }
  peer.sent = std::max(peer.sent, packet.data().end);
}

void Simulation::on_timeout(std::size_t fetch) {
  ++outcome_.fetches[fetch].timeouts;
  for (Observer* observer : observers_) observer->on_timeout(fetch, now_);
}

Offset Simulation::background_bytes() const {
  Offset bytes = 0;
  for (std::size_t i = 0; i < peers_.size(); ++i) {
    if (scenario_.fetches[i].background) bytes += outcome_.fetches[i].received;
  }
  return bytes;
}

void Simulation::fail(std::string fault) {
  if (outcome_.fault.empty()) outcome_.fault = std::move(fault);
}

}  // namespace

tcp::PortSettings port_with(const tcp::Settings& settings) {
  return {.listen = {80}, .defaults = settings};
}

std::string describe(Tunnel tunnel) {
  if (tunnel.mtu == Tunnel{}.mtu) return {};
  return fmt::format(" path-mtu {}{}", tunnel.mtu.count(), tunnel.silent ? " black-hole" : "");
}

Outcome simulate(const Scenario& scenario, std::span<Observer* const> observers) {
  return Simulation{scenario, observers}.run();
}

}  // namespace headway::sim
