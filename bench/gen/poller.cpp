#include "bench/gen/poller.hpp"

#include <algorithm>
#include <chrono>
#include <thread>

namespace headway::gen {
namespace {

using namespace std::chrono_literals;

drivers::PoolOptions pool_for(const drivers::PortOptions& port, unsigned core) {
  constexpr std::uint32_t spare = 1024;  // for a burst, and the pool's cache
  // A pool's cache is a share of it. One that cannot hold a turn's buffers keeps trading them for cold ones.
  constexpr std::uint32_t least = 8192;
  return {
      .packets = std::max(least, drivers::buffers_kept_by(port.device) + std::uint32_t{Outbox::capacity} + spare),
      .data_room = drivers::data_room_for(port.mtu),
      .numa_node = drivers::numa_node_of(core),
  };
}

}  // namespace

MutableBytes Outbox::add(std::size_t size) {
  if (count_ == capacity) return {};
  if (spare_count_ == 0) {
    if (!pool_->allocate(spare_)) return {};
    spare_count_ = spare_.size();
  }
  drivers::Packet& frame = frames_[count_++];
  frame = std::move(spare_[--spare_count_]);
  bytes_ += size;
  return frame.append(size);
}

bool Outbox::flush(Counters<Event>& events) {
  const std::span<drivers::Packet> waiting{frames_.data(), count_};
  const std::size_t sent = queue_.send(waiting);
  if (sent == 0) return false;
  std::uint64_t bytes_left = 0;
  for (const drivers::Packet& frame : waiting.subspan(sent)) bytes_left += frame.size();
  std::ranges::move(waiting.subspan(sent), frames_.begin());
  count_ -= sent;
  events.add(Event::tx_packets, sent);
  events.add(Event::tx_bytes, std::exchange(bytes_, bytes_left) - bytes_left);
  return true;
}

void Outbox::discard() {
  drivers::free_all({frames_.data(), std::exchange(count_, 0)});
  bytes_ = 0;
}

Poller::Poller(const drivers::Eal& eal, const drivers::PortOptions& options, unsigned core)
    : clock_(eal),
      pool_(eal, pool_for(options, core)),
      port_(options, std::array{&pool_}),
      outbox_(pool_, port_.tx(0)),
      joined_(UINT16_MAX + wire::ethernet_header_size),
      thread_(eal, core, "gen-poll", [this] { poll(); }) {}

void Poller::start(const std::function<std::unique_ptr<Load>(const wire::MacAddress&, FrameSink&, Stats&)>& make_load) {
  errands_.call([&] {
    load_.reset();
    outbox_.discard();
    stats_ = {};
    load_ = make_load(wire::MacAddress{port_.mac()}, outbox_, stats_);
    running_ = true;
  });
}

void Poller::stop() {
  errands_.call([&] {
    if (load_) load_->stop();
  });
}

Stats Poller::stats() {
  Stats copy;
  errands_.call([&] { copy = stats_; });
  return copy;
}

void Poller::clear_stats() {
  errands_.call([&] { stats_ = {}; });
}

void Poller::poll() {
  while (!quitting_.load(std::memory_order_relaxed)) {
    errands_.serve();
    turn();
    if (!last_turn_worked_ && !running_.load(std::memory_order_relaxed)) std::this_thread::sleep_for(1ms);
  }
}

void Poller::turn() {
  const Instant now{clock_.now()};
  const bool measuring = load_ && load_->measuring();
  if (measuring) {
    stats_.elapsed += now - last_turn_at_;
    if (last_turn_worked_) stats_.busy += now - last_turn_at_;
  }
  last_turn_at_ = now;

  Counters<Event> unmeasured;
  Counters<Event>& events = measuring ? stats_.events : unmeasured;
  if (load_) load_->begin_turn(now);
  const std::size_t received = receive(events);
  if (load_) load_->end_turn();
  const bool sent = outbox_.flush(events);
  last_turn_worked_ = sent || received != 0;

  if (sent || outbox_.empty()) last_sent_at_ = now;
  if (load_ && load_->stopped()) {
    if (now - last_sent_at_ > 500ms) outbox_.discard();  // the link is down, so the resets cannot go
    if (load_->finished() && outbox_.empty()) running_ = false;
  }
}

std::size_t Poller::receive(Counters<Event>& events) {
  const std::span<drivers::Packet> packets{burst_.data(), port_.rx(0).receive(burst_)};
  if (packets.empty()) return 0;
  events.add(Event::rx_packets, packets.size());
  for (const drivers::Packet& packet : packets) packet.prefetch();
  for (const drivers::Packet& packet : packets) {
    events.add(Event::rx_bytes, packet.size());
    const wire::Verified verified{
        .ip = packet.ip_checksum() == drivers::Checksum::good,
        .transport = packet.l4_checksum() == drivers::Checksum::good,
    };
    if (load_) load_->receive(packet.chained() ? packet.copy_to(joined_) : packet.bytes(), verified);
  }
  drivers::free_all(packets);
  return packets.size();
}

}  // namespace headway::gen
