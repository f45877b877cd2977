#include "bench/desk/desk.hpp"

#include <algorithm>
#include <chrono>
#include <iterator>
#include <stdexcept>
#include <thread>

namespace headway::desk {
namespace {

using namespace std::chrono_literals;

constexpr Instant dawn{1s};
// The date changes 5 ms in, so that even a short run has what a worker does once a second.
constexpr Duration wall_at_zero = std::chrono::sys_days{std::chrono::year{2025} / 1 / 1}.time_since_epoch() - 5ms;
constexpr Duration patience = 1s;
constexpr std::size_t largest_packet = 1U << 17U;
// Enough for a full burst, and so few that the buffers are still in the processor's cache, as a device leaves them.
constexpr std::size_t receive_depth = 64;

// Virtual time passes about as it does for a busy worker: 2 M requests a second, or 35 Gbit/s.
constexpr Duration length_of_turn(std::uint64_t packets_in, Bytes out) {
  return 1us + static_cast<std::int64_t>(packets_in) * 200ns + out.count() / 5 * 1ns;
}

}  // namespace

Desk::Desk(const Load& load, const Catalogue& catalogue, Rig& rig, std::size_t worker, drivers::Clock clock)
    : load_(load),
      worker_(rig.worker(worker)),
      port_(rig.port(worker)),
      queue_(static_cast<std::uint16_t>(worker)),
      clock_(clock),
      gateway_(load),
      clients_(load.unit == Unit::syn ? make_flood(load, gateway_) : make_visitors(load, catalogue, gateway_, worker)),
      joined_(largest_packet),
      answered_at_(dawn) {
  sent_.reserve(drivers::testing::TestPortOptions{}.tx_capacity);
  gateway_.now = dawn;
  take_turn();  // in which it asks for its gateway
  read_port();
}

Duration Desk::wall() const {
  return wall_at_zero + now().time_since_epoch();
}

void Desk::step() {
  clients_->poll();
  feed_port();
  const std::size_t offered = port_.waiting(queue_);
  take_turn();
  const std::size_t taken = offered - port_.waiting(queue_);
  const std::uint64_t answers = clients_->received.answers;
  gateway_.now += length_of_turn(taken, read_port());

  ++work_.turns;
  work_.packets_in += taken;
  work_.packets_out += sent_.size();
  if (clients_->received.answers != answers) answered_at_ = now();
  if (now() - answered_at_ > patience) throw std::runtime_error{"the worker has stopped answering"};
}

void Desk::feed_port() {
  auto& backlog = gateway_.backlog;
  while (!backlog.empty() && port_.waiting(queue_) < receive_depth && port_.inject(backlog.front(), queue_)) {
    backlog.pop_front();
  }
}

// A driver frees what it has sent on the worker's core, and that lets go of the content. So it is the worker's work.
void Desk::take_turn() {
  const Duration since_1970 = wall();
  if (watch_) watch_->start();
  drivers::free_all(sent_);
  worker_.turn(now(), since_1970);
  if (watch_) return watch_->stop();

  Instant moved_by_the_real_clock = now();
  worker_.run_handshakes({}, clock_, moved_by_the_real_clock, since_1970);
}

Bytes Desk::read_port() {
  sent_.clear();  // and not replaced, or its memory would pass from one worker to another
  std::ranges::move(port_.take_sent(queue_), std::back_inserter(sent_));
  Bytes total;
  for (const drivers::Packet& packet : sent_) {
    const ByteView frame = packet.chained() ? packet.copy_to(joined_) : packet.bytes();
    if (const std::optional<Segment> segment = gateway_.receive(frame)) clients_->receive(*segment);
    total += size_of(frame);
  }
  return total;
}

void Desk::begin_measuring() {
  watch_.emplace(clock_, queue_);
  work_ = {};
  received_before_ = clients_->received;
}

Work Desk::work() const {
  Work work = work_;
  work.units = load_.unit == Unit::ack ? work.packets_in : clients_->received.answers - received_before_.answers;
  work.body_bytes = clients_->received.body_bytes - received_before_.body_bytes;
  work.time = watch_ ? watch_->elapsed() : Duration{};
  return work;
}

// Only the worker's own loop gives a snapshot, and ends its connections.
worker::WorkerStats Desk::stop() {
  sent_.clear();
  worker::Orders orders;
  orders.wall_clock_offset = wall() - clock_.now();
  worker::Snapshot snapshot;
  snapshot.trials.resize(1);
  worker_.request(snapshot);
  const std::jthread control{[&] {
    while (!snapshot.done) std::this_thread::sleep_for(100us);
    orders.stop = true;
  }};
  worker_.run(clock_, orders);
  return snapshot.stats;
}

}  // namespace headway::desk
