#include "bench/gen/relay.hpp"

#include <sys/prctl.h>

#include <ctime>

#include "bench/gen/link_frame.hpp"
#include "engine/wire/packet.hpp"

namespace headway::gen {
namespace {

using namespace std::chrono_literals;

// The kernel's clock and not the processor's counter, since it is the kernel that wakes us.
Instant read_clock() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return Instant{std::chrono::seconds{time.tv_sec} + Duration{time.tv_nsec}};
}

void sleep_until(Instant instant) {
  const Duration time = instant.time_since_epoch();
  const timespec until{.tv_sec = time / 1s, .tv_nsec = (time % 1s).count()};
  clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, nullptr);
}

drivers::PoolOptions pool_for(const drivers::Eal& eal, const LinkSettings& settings) {
  constexpr std::uint32_t spare = 1024;  // for a burst, and the pool's cache
  std::uint32_t packets = settings.buffers + spare;
  for (const std::string& device : eal.devices()) packets += drivers::buffers_kept_by(device);
  return {packets, drivers::data_room_for(settings.mtu), drivers::numa_node_of(eal.cores().front())};
}

drivers::Port open_port(const std::string& device, std::uint16_t mtu, drivers::PacketPool& pool) {
  return {{.device = device, .mtu = mtu, .promiscuous = true}, std::array{&pool}};
}

}  // namespace

Relay::Relay(const drivers::Eal& eal, const LinkSettings& settings)
    : pool_(eal, pool_for(eal, settings)),
      ports_{open_port(eal.devices()[0], settings.mtu, pool_), open_port(eal.devices()[1], settings.mtu, pool_)},
      settings_(settings),
      directions_{Direction{settings.path.forward}, Direction{settings.path.reverse()}},
      thread_(eal, eal.cores().front(), "gen-link", [this] { loop(); }) {}

void Relay::configure(const LinkSettings& settings) {
  errands_.call([&] {
    settings_ = settings;
    directions_[0].model().configure(settings.path.forward);
    directions_[1].model().configure(settings.path.reverse());
  });
}

void Relay::start() {
  clear_stats();
  errands_.call([&] {
    directions_ = {Direction{settings_.path.forward}, Direction{settings_.path.reverse()}};
    started_at_ = read_clock();
    last_emptied_.fill(started_at_);
    running_ = true;
  });
}

void Relay::stop() {
  errands_.call([&] { cut(); });
}

LinkStats Relay::stats() {
  LinkStats copy;
  errands_.call([&] {
    copy = stats_;
    for (const std::size_t from : {0U, 1U}) copy.directions[from].path = directions_[from].model().counters();
  });
  copy.faults.add(LinkFault::rx_missed, missed() - missed_before_);
  return copy;
}

void Relay::clear_stats() {
  missed_before_ = missed();
  errands_.call([&] {
    stats_ = {};
    for (Direction& direction : directions_) direction.model().clear_counters();
  });
}

std::uint64_t Relay::missed() const {
  return ports_[0].counters().rx_missed + ports_[1].counters().rx_missed;
}

void Relay::loop() {
  prctl(PR_SET_TIMERSLACK, 1UL);  // or the kernel may add 50 us to each sleep
  for (Instant previous = read_clock(); !quitting_.load(std::memory_order_relaxed);) {
    errands_.serve();
    const Instant now = read_clock();
    bool emptied = true;
    for (const std::size_t from : {0U, 1U}) emptied = receive(from, now) && emptied;
    for (const std::size_t from : {0U, 1U}) emptied = deliver(from, now) && emptied;

    const Instant done = read_clock();
    if (running_.load(std::memory_order_relaxed)) {
      stats_.elapsed += done - std::max(previous, started_at_);
      stats_.busy += done - now;
      if (settings_.duration != Duration{} && done - started_at_ >= settings_.duration) cut();
    }
    previous = done;
    if (const Instant next = next_turn(now); emptied && next > done) sleep_until(next);
  }
}

// A device cannot wake us, so we look at it regularly. Nor do we wake for each frame that falls due: in a virtual
// machine a timer can cost 20 us, more than the frame does. Turns fall on multiples of the period, so that links which
// share a core also share their timer interrupts.
Instant Relay::next_turn(Instant now) const {
  const Duration period = running_.load(std::memory_order_relaxed) ? settings_.poll_period : 1ms;
  return period == Duration{} ? now : now + period - now.time_since_epoch() % period;
}

bool Relay::receive(std::size_t from, Instant now) {
  const std::span<drivers::Packet> packets{burst_.data(), ports_[from].rx(0).receive(burst_)};
  if (!packets.empty() && running_.load(std::memory_order_relaxed)) {
    const Instant seen_at = read_clock();  // not `now`, which may be before a frame came, and would hasten it
    for (drivers::Packet& packet : packets) admit(from, std::move(packet), seen_at);
  } else {
    drivers::free_all(packets);
  }
  if (packets.size() == burst_.size()) return false;
  last_emptied_[from] = now;
  return true;
}

void Relay::admit(std::size_t from, drivers::Packet packet, Instant now) {
  constexpr std::size_t vlan_tag_size = 4;
  if (packet.chained() || packet.size() > settings_.mtu + wire::ethernet_header_size + vlan_tag_size) {
    return stats_.faults.add(LinkFault::oversized);
  }
  if (directions_[0].under_way() + directions_[1].under_way() >= settings_.buffers) {
    return stats_.faults.add(LinkFault::no_buffer);
  }
  const Contents contents = inspect(packet.bytes());
  stats_.directions[from].tcp_payload_bytes += contents.tcp_payload.count();
  directions_[from].send({std::move(packet), contents.offer.size, now - last_emptied_[from]}, contents.offer, now);
}

bool Relay::deliver(std::size_t from, Instant now) {
  std::size_t count = 0;
  for (; count < burst_.size(); ++count) {
    auto arrival = directions_[from].receive(now);
    if (!arrival) break;
    Frame& frame = arrival->packet;
    if (arrival->marked) mark_congestion(frame.packet.bytes());
    stats_.lateness.add(frame.unnoticed + (read_clock() - arrival->at));
    stats_.directions[from].delivered_bytes += frame.size.count();
    burst_[count] = std::move(frame.packet);
  }
  const std::span<drivers::Packet> due{burst_.data(), count};
  stats_.directions[from].delivered_packets += count;
  stats_.faults.add(LinkFault::tx_refused, count - ports_[1 - from].tx(0).send(due));
  drivers::free_all(due);
  return count < burst_.size();
}

void Relay::cut() {
  running_ = false;
  for (Direction& direction : directions_) {
    while (direction.receive(never)) continue;
  }
}

}  // namespace headway::gen
