#include "engine/worker/outlet.hpp"

#include <algorithm>

namespace headway::worker {
namespace {

// A device that takes nothing for this long is down, not busy. Its packets are dropped, so that they pin no content and
// TCP's timers deal with the silence.
constexpr Duration longest_stall = std::chrono::milliseconds{250};

constexpr Duration cleanup_interval = std::chrono::milliseconds{10};

}  // namespace

Outlet::Outlet(const Seat& seat, std::uint16_t port, PacketCounters& counters)
    : counters_(counters),
      ring_(seat.mailboxes[seat.index % seat.ports[port].device->queues()]->departures[port]),
      shared_(seat.ports[port].device->queues() < seat.workers()),
      tagger_(seat.ports[port].tagger()) {
  const drivers::Port& device = *seat.ports[port].device;
  if (seat.has_queues_on(device)) queue_ = device.tx(static_cast<std::uint16_t>(seat.index));
}

void Outlet::tag_the_rest() {
  for (; tagged_ < count_; ++tagged_) tagger_.tag(packets_[tagged_]);
}

[[gnu::noinline]] void Outlet::offer() {
  if (tagger_ && queue_) tag_the_rest();
  const std::span<drivers::Packet> waiting = std::span{packets_}.first(count_);
  const std::size_t taken = queue_ ? queue_->send(waiting) : ring_.push(waiting);
  if (queue_) counters_.traffic.add(Traffic::sent, taken);
  device_full_ = taken < count_;
  if (taken == 0) return;
  stuck_since_ = never;
  remove_first(taken);
}

// They are empty already.
void Outlet::remove_first(std::size_t count) {
  count_ -= count;
  tagged_ -= std::min(tagged_, count);
  if (count_ == 0) return held_.fill(0);
  for (const Share share : std::span{shares_}.first(count)) --held_[static_cast<std::size_t>(share)];
  std::ranges::copy(std::span{shares_}.subspan(count, count_), shares_.begin());
  std::ranges::move(std::span{packets_}.subspan(count, count_), packets_.begin());
}

void Outlet::take_from_others() {
  const std::size_t room = std::min((2 * batch) - held(Share::others), capacity - count_);
  if (room == 0) return;
  for (std::size_t taken = ring_.pop(std::span{packets_}.subspan(count_, room)); taken > 0; --taken) {
    count_in(Share::others);
  }
}

void Outlet::flush(Instant now) {
  if (queue_ && shared_) take_from_others();
  if (count_ == 0) {
    if (!queue_ || now < next_cleanup_) return;
    next_cleanup_ = now + cleanup_interval;
    return queue_->release_completed();
  }
  offer();
  if (!device_full_) return;
  stuck_since_ = std::min(stuck_since_, now);
  if (now - stuck_since_ < longest_stall) return;
  counters_.drops.add(wire::Drop::transmit_queue_full, count_);
  drivers::free_all(std::span{packets_}.first(count_));
  remove_first(count_);
}

}  // namespace headway::worker
